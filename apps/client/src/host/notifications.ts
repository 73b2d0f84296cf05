// Takes the notifications that apps' servers send.
import type { Clock } from "@lyman/common";
import { Queue } from "@lyman/common/queue";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import type { AppNotification } from "../page-types.ts";
import type { Db, Tables } from "../store.ts";
import type { ActivityLog } from "./activity.ts";

const DAY_MS = 86_400_000;
const MIN_INTERVAL_MS = 30_000;
const MAX_PER_DAY = 100;
/** A user's older notifications are deleted. */
const MAX_KEPT = 1000;

export const NOTIFICATION = z.object({
  notificationId: field.characters(1, 128),
  title: field.characters(0, 32),
  body: field.characters(0, 128),
  targetUrl: field.webUrl(1024),
  tokens: field.list(field.text(512), 0, 100),
});

type Content = Omit<z.output<typeof NOTIFICATION>, "tokens">;

const PROBLEMS = {
  unknown: "refused, because its token is unknown or no longer valid",
  repeated: "left out, because its notificationId came within 24 hours",
  limited: "refused, because a token may have one in 30 s, and 100 a day",
  elsewhere: "refused, because its targetUrl is not on the app's domain",
};

type Outcome = keyof typeof PROBLEMS | "delivered";

export class Notifications {
  readonly #db: Db;
  readonly #activity: ActivityLog;
  readonly #hasRateLimits: boolean;
  readonly #clock: Clock;
  /** Requests run one at a time, so that two at once cannot both pass a limit. */
  readonly #queue = new Queue();

  constructor(db: Db, activity: ActivityLog, hasRateLimits: boolean, clock: Clock) {
    this.#db = db;
    this.#activity = activity;
    this.#hasRateLimits = hasRateLimits;
    this.#clock = clock;
  }

  /** Newest first. */
  async of(fid: number): Promise<AppNotification[]> {
    const rows = await this.#db
      .selectFrom("client_notifications")
      .selectAll()
      .where("fid", "=", fid)
      .orderBy("id", "desc")
      .execute();
    return rows.map(({ origin, at, content }) => ({ origin, ...(JSON.parse(content) as Content), at }));
  }

  receive({ tokens, ...content }: z.output<typeof NOTIFICATION>): Promise<object> {
    return this.#queue.add(async () => {
      const [successfulTokens, invalidTokens, rateLimitedTokens]: [string[], string[], string[]] = [[], [], []];
      const failedTokens: object[] = [];
      for (const token of new Set(tokens)) {
        const app = await this.#db.selectFrom("client_apps").selectAll().where("token", "=", token).executeTakeFirst();
        const outcome = app ? await this.#deliver(app, token, content) : "unknown";
        if (outcome === "unknown") invalidTokens.push(token);
        else if (outcome === "limited") rateLimitedTokens.push(token);
        else if (outcome === "elsewhere") failedTokens.push({ token, fid: app?.fid, reason: "target_url_mismatch" });
        else successfulTokens.push(token);
        const summary = outcome === "delivered" ? content.title : `${content.title}: ${PROBLEMS[outcome]}`;
        this.#activity.add({
          origin: app?.origin ?? "",
          fid: app?.fid,
          summary,
          detail: content,
          isProblem: outcome !== "delivered",
        });
      }
      return { result: { successfulTokens, invalidTokens, rateLimitedTokens, failedTokens } };
    });
  }

  async #deliver({ fid, origin, home_host }: Tables["client_apps"], token: string, content: Content): Promise<Outcome> {
    const target = new URL(content.targetUrl);
    // A server in development often builds its links from the production URL.
    if (target.host !== new URL(origin).host && target.host !== home_host) return "elsewhere";
    const now = this.#clock();
    const users = this.#db.selectFrom("client_notifications").where("fid", "=", fid);
    const lastDay = await users
      .selectAll()
      .where("origin", "=", origin)
      .where("at", ">", now - DAY_MS)
      .execute();
    if (lastDay.some((row) => JSON.parse(row.content).notificationId === content.notificationId)) return "repeated";
    const ofToken = lastDay.filter((row) => row.token === token);
    if (this.#hasRateLimits && (ofToken.length >= MAX_PER_DAY || ofToken.some(({ at }) => at > now - MIN_INTERVAL_MS)))
      return "limited";
    await this.#db
      .insertInto("client_notifications")
      .values({ fid, origin, token, at: now, content: JSON.stringify(content) })
      .execute();
    const oldestKept = users
      .select("id")
      .orderBy("id", "desc")
      .limit(1)
      .offset(MAX_KEPT - 1);
    await this.#db.deleteFrom("client_notifications").where("fid", "=", fid).where("id", "<", oldestKept).execute();
    return "delivered";
  }
}
