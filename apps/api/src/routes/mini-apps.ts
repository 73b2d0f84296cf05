// Neynar's routes for a mini app that leaves its notification tokens to the service.
import { decodeKeyRequest } from "@lyman/chain/key-request";
import { ApiError } from "@lyman/common";
import { unlessNotFound } from "@lyman/sdk/hub-link";
import { readSigned } from "@lyman/server/app-key-token";
import { decodeCursor, encodeCursor } from "@lyman/server/cursor";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import type { FastifyInstance } from "fastify";
import * as z from "zod";
import { DEV_APP } from "../defaults.ts";
import type { Freshness } from "../indexing/freshness.ts";
import { CAMPAIGN, runCampaign } from "../mini-apps/campaign.ts";
import { NotificationTokens } from "../mini-apps/tokens.ts";
import type { Context } from "../reads/context.ts";
import { checkTarget, webUrl } from "../webhooks/definition.ts";
import type { Poster } from "../webhooks/post.ts";
import type { AddRoute } from "./neynar.ts";
import type { Parts } from "./parts.ts";
import { listOf, paging } from "./reads/fields.ts";
import { refuseOutsidePages } from "./webhooks.ts";

const SIGNED = z.object({ header: z.string(), payload: z.string(), signature: z.string() });
const EVENT = z.object({
  // The last two are older names of the first two.
  event: z.enum([
    "miniapp_added",
    "miniapp_removed",
    "notifications_enabled",
    "notifications_disabled",
    "frame_added",
    "frame_removed",
  ]),
  notificationDetails: field.optional(z.object({ url: webUrl, token: field.line(512) })),
});
const TOKEN_LIST = z.object({ fids: listOf(field.fid, 100).optional(), ...paging(20, 100) });

interface MiniAppParts {
  parts: Parts;
  context: Omit<Context, "app">;
  freshness: Freshness;
  poster: Poster;
}

export function addMiniAppRoutes(
  api: FastifyInstance,
  add: AddRoute,
  { parts, context, freshness, poster }: MiniAppParts,
): void {
  const { hub, apiKeys, devWallets } = parts;
  const tokens = new NotificationTokens(context.queries, context.clock);

  /** In `lyman dev` every client id means the one app, so that a manifest works unchanged. */
  async function appWith(clientId: string): Promise<string> {
    if (devWallets) return DEV_APP;
    if ((await apiKeys.list()).some(({ app, revokedAt }) => app === clientId && !revokedAt)) return clientId;
    throw new ApiError(404, "the client id in the path must be the name of an app that has an API key");
  }

  api.post<{ Params: { clientId: string } }>("/f/app/:clientId/event", async (request) => {
    if (devWallets) refuseOutsidePages(request);
    const [app, { header, payload, signature }] = [await appWith(request.params.clientId), parse(SIGNED, request.body)];
    const { fid, key, payload: content } = readSigned(`${header}.${payload}.${signature}`, "event");
    const { event, notificationDetails: details } = parse(EVENT, content);
    const added = await unlessNotFound(hub.client.getOnChainSigner({ fid, signer: key }));
    if (!added?.signerEventBody) throw new ApiError(401, `the event's key is not a signer of fid ${fid}`);
    const holder = { fid, client_fid: decodeKeyRequest(added.signerEventBody.metadata)?.requestFid ?? 0 };
    if (details && /_(added|enabled)$/.test(event)) {
      await checkTarget(details.url, "notificationDetails.url", poster.allowsPrivate);
      await tokens.enable(app, { ...holder, ...details });
    } else await tokens.end(app, holder, "disabled");
    return { success: true };
  });

  // The generator of Neynar's mini app template asks for the client id here, and leaves Neynar out if it gets none.
  if (devWallets) api.get("/portal/app_by_api_key", async () => ({ app_uuid: DEV_APP }));

  add("POST", "frame/notifications", async (app, body) => {
    const campaign = parse(CAMPAIGN, body);
    await freshness.wait();
    return runCampaign({ ...context, app }, tokens, poster, campaign);
  });

  add("GET", "frame/notification_tokens", async (app, query) => {
    const { fids = [], limit, cursor } = parse(TOKEN_LIST, query);
    const rows = await tokens.page(
      app,
      fids,
      cursor ? decodeCursor(cursor, z.tuple([z.int(), z.int()])) : [0, 0],
      limit + 1,
    );
    const last = rows.length > limit ? rows[limit - 1] : undefined;
    const notification_tokens = rows.slice(0, limit).map(({ fid, url, token, status, created_at, updated_at }) => ({
      ...{ object: "notification_token", fid, url, token, status },
      created_at: new Date(created_at).toISOString(),
      updated_at: new Date(updated_at).toISOString(),
    }));
    return { notification_tokens, next: last ? encodeCursor([last.fid, last.client_fid]) : { cursor: null } };
  });
}
