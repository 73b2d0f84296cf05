// What an app is opened with.
import { type Context, domainManifestSchema } from "@farcaster/miniapp-host";
import type { Manifest } from "../../src/page-types.ts";
import { type Cast, get, send, type User } from "../api.ts";
import type { UsersApps } from "../parts/use-apps.ts";
import type { Session } from "../session.ts";

function userIn({ fid, username, display_name, pfp_url }: User): Context.MiniAppUser {
  return { fid, username, displayName: display_name, pfpUrl: pfp_url };
}

async function locationOf(
  { query }: Session,
  app: URL,
  { notifications }: UsersApps,
): Promise<Context.LocationContext> {
  const opened = notifications.find(
    ({ origin, notificationId }) => origin === app.origin && notificationId === query.get("notification"),
  );
  if (opened)
    return {
      type: "notification",
      notification: { notificationId: opened.notificationId, title: opened.title, body: opened.body },
    };
  const identifier = query.get("cast");
  if (!identifier) return { type: "launcher" };
  const { cast } = await get<{ cast: Cast }>("neynar/cast", { identifier, type: "hash" });
  return {
    type: "cast_embed",
    embed: query.get("url") ?? "",
    cast: {
      hash: cast.hash,
      author: userIn(cast.author),
      text: cast.text,
      timestamp: Date.parse(cast.timestamp),
      parentHash: cast.parent_hash ?? undefined,
      channelKey: cast.channel?.id,
      mentions: cast.mentioned_profiles.map(userIn),
      embeds: cast.embeds.flatMap(({ url }) => url ?? []),
    },
  };
}

export async function contextOf(session: Session, app: URL): Promise<Context.MiniAppContext> {
  const { fid, clientFid } = session;
  const [{ users }, own] = await Promise.all([
    get<{ users: User[] }>("neynar/user/bulk", { fids: fid }),
    get<UsersApps>("apps", { fid }),
  ]);
  const added = own.apps.find(({ origin }) => origin === app.origin);
  return {
    user: users[0] ? userIn(users[0]) : { fid },
    client: {
      clientFid,
      added: !!added,
      platformType: "web",
      notificationDetails: added?.notificationDetails,
      safeAreaInsets: { top: 0, bottom: 0, left: 0, right: 0 },
    },
    features: { haptics: false },
    location: await locationOf(session, app, own),
  };
}

/** Adds what the published schema refuses, as production would, to the server's own warnings. */
export async function checkManifest(app: URL): Promise<Manifest> {
  const manifest = await send<Manifest>("host/manifest", { url: app.href });
  const issues = manifest.name ? (domainManifestSchema.safeParse(manifest.json).error?.issues ?? []) : [];
  const byField = new Map<string, string[]>();
  for (const { path, message } of issues)
    byField.set(path.join("."), [...(byField.get(path.join(".")) ?? []), message]);
  const refused = [...byField].map(([field, messages]) => `${field}: ${messages.join(". ")}`);
  return { ...manifest, warnings: [...refused, ...manifest.warnings] };
}
