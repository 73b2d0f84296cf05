// The mini apps that users have added, and the signed events that tell an app's server so.
import { randomUUID } from "node:crypto";
import { ApiError, messageOf } from "@lyman/common";
import { KeyedMutex } from "@lyman/common/keyed-mutex";
import { signPayload } from "@lyman/server/app-key-token";
import { storableText } from "@lyman/sql";
import type { Keys } from "../keys.ts";
import type { Account, Network } from "../network.ts";
import type { AddedApp, EventResult, ServerEvent } from "../page-types.ts";
import type { Db, Tables } from "../store.ts";
import { readManifest } from "./manifest.ts";

/** A development server may have to compile the route first. */
const TIMEOUT_MS = 30_000;

type AppRow = Tables["client_apps"];

interface AppsParts {
  network: Network;
  db: Db;
  keys: Keys;
  notificationsUrl(): string;
}

export class Apps {
  readonly #parts: AppsParts;
  /** A user's changes run one at a time, so that their events arrive in order. */
  readonly #mutex = new KeyedMutex();

  constructor(parts: AppsParts) {
    this.#parts = parts;
  }

  async of(fid: number): Promise<AddedApp[]> {
    const rows = await this.#parts.db
      .selectFrom("client_apps")
      .selectAll()
      .where("fid", "=", fid)
      .orderBy("name")
      .execute();
    return rows.map(({ origin, url, name, token, webhook_url }) => ({
      origin,
      url,
      name,
      notificationDetails: this.#detailsOf(token),
      webhookUrl: webhook_url ?? undefined,
    }));
  }

  /**
   * Makes a change as the user, and sends its event. Adding also switches notifications on. An app that was added before
   * keeps its token, and gets the event again.
   * @param webhookUrl Takes the place of the manifest's, until the app is removed. With it, the app needs no manifest.
   */
  change(account: Account, app: URL, event: ServerEvent["event"], webhookUrl?: string): Promise<EventResult> {
    return this.#mutex.run(String(account.fid), async () => {
      const stored = await this.#find(account, app);
      if (!stored && event !== "miniapp_added")
        throw ApiError.ofField("url", `is not that of an app that fid ${account.fid} has added`, 404);
      const manifest = await readManifest(this.#parts.network, app);
      const override = webhookUrl ?? stored?.webhook_url ?? null;
      const whyNoWebhook = manifest.name || override ? undefined : manifest.warnings.join();
      if (whyNoWebhook && event === "miniapp_added")
        throw new ApiError(400, whyNoWebhook, { code: "invalid_domain_manifest" });
      const hasNotifications = event === "miniapp_added" || event === "notifications_enabled";
      const row = {
        fid: account.fid,
        origin: app.origin,
        url: stored?.url ?? app.href,
        name: storableText(manifest.name ?? stored?.name ?? app.host),
        home_host: manifest.homeHost ?? stored?.home_host ?? null,
        webhook_url: override,
        token: hasNotifications ? (stored?.token ?? randomUUID()) : null,
      };
      return { problem: whyNoWebhook, ...(await this.#apply(account, row, event, override ?? manifest.webhookUrl)) };
    });
  }

  #find({ fid }: Account, { origin }: URL): Promise<AppRow | undefined> {
    return this.#parts.db
      .selectFrom("client_apps")
      .selectAll()
      .where((where) => where.and({ fid, origin }))
      .executeTakeFirst();
  }

  #detailsOf(token: string | null): ServerEvent["notificationDetails"] {
    return token ? { url: this.#parts.notificationsUrl(), token } : undefined;
  }

  /** The change is stored before the event is sent, because a server may use the token at once. */
  async #apply(account: Account, row: AppRow, name: ServerEvent["event"], webhookUrl?: string): Promise<EventResult> {
    const { db, keys } = this.#parts;
    const { fid, origin } = row;
    const event = { event: name, notificationDetails: this.#detailsOf(row.token) };
    const signed = webhookUrl && signPayload(fid, await keys.eventKeyOf(account), event);
    if (name === "miniapp_removed")
      await db
        .deleteFrom("client_apps")
        .where((where) => where.and({ fid, origin }))
        .execute();
    else await db.replaceInto("client_apps").values(row).execute();
    return signed ? { ...event, webhookUrl, problem: await whyNotAccepted(webhookUrl, signed) } : event;
  }
}

async function whyNotAccepted(url: string, signed: object): Promise<string | undefined> {
  const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(signed) };
  try {
    const response = await fetch(url, { ...request, redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) });
    await response.body?.cancel();
    return response.ok ? undefined : `the webhook answered with HTTP ${response.status}`;
  } catch (error) {
    return `the webhook did not answer: ${messageOf(Object(error).cause ?? error) || Object(error).cause?.code}`;
  }
}
