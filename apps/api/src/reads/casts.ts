// Builds Neynar's Cast objects. A page of any size takes the same number of queries.
import type { ChannelDirectory } from "../channel-service.ts";
import { type CastKey, castIdOf, castIn, castKey, urlIn } from "../tables/keys.ts";
import type { CastBody, CastRow } from "../tables/schema.ts";
import { appOf, isoTime, usernameOf } from "../users.ts";
import { castsWithKeys } from "./cast-rows.ts";
import { channelMentionsIn, textWithMentions } from "./cast-text.ts";
import { shortChannelOf } from "./channels.ts";
import type { Context } from "./context.ts";
import { type Engagement, engagementOf, type Reactions } from "./engagement.ts";
import { Threads } from "./threads.ts";
import { loadUsers, type Users } from "./users.ts";

type Cast = CastRow & CastBody;

interface Loaded {
  users: Users;
  threads: Threads;
  quoted: Map<CastKey, Cast>;
  engagement: Map<CastKey, Engagement>;
  channels: ChannelDirectory;
  hasViewer: boolean;
}

const withBody = (row: CastRow): Cast => ({ ...row, ...(JSON.parse(row.body) as CastBody) });

export function shortCastOf(key: CastKey, users?: Users): object {
  const { hash, fid } = castIdOf(key);
  return { object: "cast_dehydrated", hash, author: users?.short(fid) ?? appOf(fid) };
}

/** The fields that a cast has both in full and as an embed. */
function sharedFields(cast: Cast, text: string, { users, threads, channels }: Loaded): object {
  const parentKey = castIn(cast.parent);
  const [parent, { parentUrl: rootUrl }] = [parentKey && castIdOf(parentKey), threads.rootOf(cast)];
  const [channel, appFid] = [channels.byUrl.get(rootUrl ?? ""), users.account(cast.fid).apps[cast.signer]];
  return {
    hash: cast.hash,
    text,
    timestamp: isoTime(cast.at),
    parent_hash: parent?.hash ?? null,
    parent_url: urlIn(cast.parent) ?? null,
    root_parent_url: rootUrl ?? null,
    parent_author: { fid: parent?.fid ?? null },
    channel: channel ? shortChannelOf(channel) : null,
    app: appFid ? appOf(appFid) : null,
  };
}

function textOf(cast: Cast, { users }: Loaded): ReturnType<typeof textWithMentions> {
  return textWithMentions(cast, (fid) => usernameOf(users.account(fid)));
}

function quotedCastOf(cast: Cast, loaded: Loaded): object {
  return {
    ...sharedFields(cast, textOf(cast, loaded).text, loaded),
    author: loaded.users.short(cast.fid),
    embeds: cast.embeds.map(({ url, cast: key }) =>
      key ? { cast_id: castIdOf(key), cast: shortCastOf(key) } : { url },
    ),
  };
}

/** Leaves out a quoted cast that the hub lacks, because Neynar's schema has no way to show one. */
function embedsOf({ embeds }: Cast, loaded: Loaded): object[] {
  return embeds.flatMap(({ url, cast: key }): object | [] => {
    if (!key) return { url };
    const quoted = loaded.quoted.get(key);
    return quoted ? { cast_id: castIdOf(key), cast: quotedCastOf(quoted, loaded) } : [];
  });
}

function castOf(cast: Cast, loaded: Loaded): object {
  const { users, threads, channels, hasViewer } = loaded;
  const { likes, recasts, replies } = loaded.engagement.get(castKey(cast)) as Engagement;
  const { text, ranges } = textOf(cast, loaded);
  const channelMentions = channelMentionsIn(text).flatMap(({ id, range }) => {
    const channel = channels.byId.get(id);
    return channel ? { channel: shortChannelOf(channel), range } : [];
  });
  const sampleOf = ({ latestFids }: Reactions): object[] =>
    latestFids.map((fid) => ({ fid, fname: usernameOf(users.account(fid)) }));
  return {
    object: "cast",
    ...sharedFields(cast, text, loaded),
    author: users.full(cast.fid),
    thread_hash: threads.rootOf(cast).hash,
    embeds: embedsOf(cast, loaded),
    reactions: {
      likes_count: likes.count,
      recasts_count: recasts.count,
      likes: sampleOf(likes),
      recasts: sampleOf(recasts),
    },
    replies: { count: replies },
    mentioned_profiles: cast.mentions.map(users.full),
    mentioned_profiles_ranges: ranges,
    mentioned_channels: channelMentions.map(({ channel }) => channel),
    mentioned_channels_ranges: channelMentions.map(({ range }) => range),
    viewer_context: hasViewer ? { liked: likes.isViewers, recasted: recasts.isViewers } : undefined,
  };
}

async function load(context: Context, casts: Cast[]): Promise<Loaded> {
  const { queries, viewer } = context;
  const quotedKeys = casts.flatMap(({ embeds }) => embeds.flatMap(({ cast }) => cast ?? []));
  const [quotedRows, engagement] = await Promise.all([
    castsWithKeys(queries, quotedKeys),
    engagementOf(context, casts.map(castKey)),
  ]);
  const quoted = new Map([...quotedRows].map(([key, row]) => [key, withBody(row)]));
  const all = [...casts, ...quoted.values()];
  const reactors = [...engagement.values()].flatMap(({ likes, recasts }) => [
    ...likes.latestFids,
    ...recasts.latestFids,
  ]);
  const [users, threads] = await Promise.all([
    loadUsers(context, [...all.flatMap(({ fid, mentions }) => [fid, ...mentions]), ...reactors]),
    Threads.above(queries, all),
  ]);
  const channels = await context.channels.lookUp({
    urls: all.flatMap((cast) => threads.rootOf(cast).parentUrl ?? []),
    ids: casts.flatMap(({ text }) => channelMentionsIn(text).map(({ id }) => id)),
  });
  return { users, threads, quoted, engagement, channels, hasViewer: !!viewer };
}

/** A row need not be in the index any more, so a deleted cast can be shown too. */
export async function castsOf(context: Context, rows: readonly CastRow[]): Promise<object[]> {
  const casts = rows.map(withBody);
  const loaded = await load(context, casts);
  return casts.map((cast) => castOf(cast, loaded));
}
