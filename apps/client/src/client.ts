import { newNonce, type SignInRequest } from "@lyman/chain/sign-in";
import { type Clock, type Logger, Shutdown } from "@lyman/common";
import { builtPage } from "@lyman/common/install";
import type { Revertible } from "@lyman/common/snapshots";
import { createApi, type Service, serveApi } from "@lyman/server/api";
import type { Access } from "@lyman/server/listener";
import { addPage } from "@lyman/server/page";
import { parse } from "@lyman/server/parse";
import { ActivityLog } from "./host/activity.ts";
import { Apps } from "./host/apps.ts";
import { Notifications } from "./host/notifications.ts";
import { Keys } from "./keys.ts";
import type { Account, Network } from "./network.ts";
import type { AppNotification, EventResult } from "./page-types.ts";
import { guardPage } from "./routes/guard.ts";
import { addHostRoutes, NOTIFICATIONS_PATH, OF_APP } from "./routes/host.ts";
import { addSocialRoutes, asBadInput } from "./routes/social.ts";
import { completeChannel, quickAuthToken, type SignedIn, signIn } from "./sign-in.ts";
import { openStore } from "./store.ts";

const PAGE_PATHS = [
  "/",
  "/cast",
  "/user",
  "/channels",
  "/channel",
  "/notifications",
  "/requests",
  "/sign-in",
  "/apps",
  "/mini-app",
];

export interface ClientConfig extends Access, Revertible {
  port: number;
  dataDir: string;
  network: Network;
  hasNotificationLimits: boolean;
}

/** What the page does for a user, for tests that have no browser. */
export interface DevClient extends Service {
  signIn(
    account: Account,
    request: Pick<SignInRequest, "domain"> & Partial<SignInRequest>,
  ): Promise<SignedIn & { nonce: string }>;
  quickAuthToken(account: Account, domain: string, hasPublicIssuer?: boolean): Promise<string>;
  completeChannel(account: Account, token: string): Promise<void>;
  addMiniApp(account: Account, url: string, webhookUrl?: string): Promise<EventResult>;
  removeMiniApp(account: Account, url: string): Promise<EventResult>;
  notifications(account: Account): Promise<AppNotification[]>;
}

/** Wires the client together. It listens on loopback only, and resolves once it does. */
export function startClient(config: ClientConfig, logger: Logger, clock: Clock = Date.now): Promise<DevClient> {
  return Shutdown.guard(async (shutdown) => {
    const { network } = config;
    const store = await openStore(config);
    shutdown.add(() => store.close());
    const { db } = store;
    for (const { account } of await db.selectFrom("client_accounts").select("account").orderBy("fid").execute())
      network.accounts.push(JSON.parse(account));

    const [keys, activity] = [new Keys(network, db), new ActivityLog()];
    const apps = new Apps({ network, db, keys, notificationsUrl: () => url + NOTIFICATIONS_PATH });
    const notifications = new Notifications(db, activity, config.hasNotificationLimits, clock);
    const api = await createApi(config, logger, ({ message, field, code }, { method, routeOptions }) => {
      if (method === "POST" && routeOptions.url?.endsWith("/sign-in"))
        logger.warn({ reason: message }, "a sign-in failed");
      return { errors: [{ message, field, code }] };
    });
    guardPage(api);
    addSocialRoutes(api, network, keys, db);
    api.post<{ Params: { method: string } }>("/api/devnet/:method", ({ params, body }) =>
      network.control(params.method, body).catch(asBadInput),
    );
    addHostRoutes(api, { network, apps, notifications, activity });
    addPage(api, builtPage("client"), PAGE_PATHS, ["frame-src http: https:"]);
    const url: string = await serveApi(api, "the client", { ...config, ip: "127.0.0.1" }, shutdown);

    return {
      url,
      stop: () => shutdown.run(),
      async signIn(account, { domain, uri = `http://${domain}/`, nonce = newNonce(), ...more }) {
        return { ...(await signIn(account, { domain, uri, nonce, ...more })), nonce };
      },
      quickAuthToken: (...args) => quickAuthToken(network, ...args),
      completeChannel: (account, token) => completeChannel(network, account, token),
      addMiniApp: async (account, url, webhookUrl) =>
        apps.change(account, parse(OF_APP, { url, webhookUrl }).url, "miniapp_added", webhookUrl),
      removeMiniApp: async (account, url) => apps.change(account, parse(OF_APP, { url }).url, "miniapp_removed"),
      notifications: ({ fid }) => notifications.of(fid),
    };
  });
}
