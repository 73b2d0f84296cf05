// The routes of the mini app host: the page's, and the one at which apps' servers send notifications.
import { messageOf } from "@lyman/common";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import type { FastifyInstance } from "fastify";
import * as z from "zod";
import type { ActivityLog } from "../host/activity.ts";
import type { Apps } from "../host/apps.ts";
import { readManifest, signManifest } from "../host/manifest.ts";
import { NOTIFICATION, type Notifications } from "../host/notifications.ts";
import { askWallet } from "../host/wallet.ts";
import type { Network } from "../network.ts";
import { signIn } from "../sign-in.ts";
import { actorIn } from "./social.ts";

export const NOTIFICATIONS_PATH = "/v1/frame-notifications";

export const OF_APP = z.object({
  url: field.webUrl(2048).transform((url) => new URL(url)),
  webhookUrl: field.optional(field.webUrl(2048)),
});
const EVENT = OF_APP.extend({
  event: z.enum(["miniapp_added", "miniapp_removed", "notifications_enabled", "notifications_disabled"]),
});
const time = field.optional(field.text(64));
const SIGN_IN = OF_APP.extend({ nonce: field.text(256), notBefore: time, expirationTime: time });
const WALLET = z.object({ method: field.text(128), params: field.optional(z.array(z.unknown())) });

interface HostParts {
  network: Network;
  apps: Apps;
  notifications: Notifications;
  activity: ActivityLog;
}

export function addHostRoutes(api: FastifyInstance, { network, apps, notifications, activity }: HostParts): void {
  api.post(NOTIFICATIONS_PATH, async ({ body }) => {
    try {
      return await notifications.receive(parse(NOTIFICATION, body));
    } catch (error) {
      activity.add({
        origin: "",
        summary: `Refused: ${messageOf(error)}`,
        detail: undefined,
        isProblem: true,
      });
      throw error;
    }
  });

  api.get("/api/apps", async ({ query }) => {
    const { fid } = actorIn(network, query);
    return { apps: await apps.of(fid), notifications: await notifications.of(fid) };
  });

  api.get("/api/activity", async ({ query }) => {
    const { url, afterId } = parse(OF_APP.extend({ afterId: field.whole(0).optional() }), query);
    return activity.read(actorIn(network, query).fid, url.origin, afterId);
  });

  api.post("/api/host/manifest", ({ body }) => readManifest(network, parse(OF_APP, body).url));

  api.post("/api/host/event", ({ body }) => {
    const [account, { url, event, webhookUrl }] = [actorIn(network, body), parse(EVENT, body)];
    return apps.change(account, url, event, webhookUrl);
  });

  api.post("/api/host/sign-in", ({ body }) => {
    const { url, ...request } = parse(SIGN_IN, body);
    return signIn(actorIn(network, body), { ...request, domain: url.host, uri: url.origin + url.pathname });
  });

  api.post("/api/host/sign-manifest", ({ body }) =>
    signManifest(actorIn(network, body), parse(z.object({ domain: field.line(256) }), body).domain),
  );

  api.post("/api/host/wallet", ({ body }) => {
    const { method, params = [] } = parse(WALLET, body);
    return askWallet(network.urls.chain, actorIn(network, body), method, params);
  });
}
