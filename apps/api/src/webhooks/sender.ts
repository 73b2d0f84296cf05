// Sends the queued deliveries. Each webhook has a loop of its own, so a slow or dead receiver delays no other.
import { createHmac } from "node:crypto";
import { setMaxListeners } from "node:events";
import { setTimeout } from "node:timers/promises";
import type { Logger } from "@lyman/common";
import { backoffMs } from "@lyman/common/retry";
import { Wakeup } from "@lyman/common/wakeup";
import { reasonOf } from "@lyman/sql/session";
import { sql } from "kysely";
import type { Context } from "../reads/context.ts";
import type { Fragment } from "../tables/queries.ts";
import { bodiesOf } from "./bodies.ts";
import type { Poster } from "./post.ts";
import type { WebhookRow } from "./webhooks.ts";

/** Finds retries that have come due, and changes that other instances made to webhooks. */
const POLL_MS = 250;
/** For a delivery that its receiver refused. Later deliveries go ahead, so that one bad delivery blocks nothing. */
const REFUSED = { firstMs: 500, maxMs: 3_600_000 };
/** With that backoff, these last about a day. */
const MAX_REFUSALS = 36;
/** For a receiver that cannot be reached. All its deliveries wait, and keep their order. */
const UNREACHABLE = { firstMs: 250, maxMs: 15_000 };
/** Deliveries are read and deleted in batches. A batch ends early after this long, so that it heeds a changed webhook soon. */
const BATCH = { size: 32, ms: 250 };
const LOG_INTERVAL_MS = 60_000;
const FLUSH = { pollMs: 10, timeoutMs: 2000 };

type Delivery = Pick<WebhookRow, "app" | "url" | "secret"> & {
  id: number;
  event: string;
  body: string | null;
  failures: number;
};

/** What is remembered of a webhook whose last attempt failed. Times are from `performance.now`. */
interface Trouble {
  version: number;
  unreachableCount: number;
  pausedUntil: number;
  loggedAt: number;
}

export class Sender {
  readonly counts = { delivered: 0, failed: 0, abandoned: 0 };
  readonly #context: Omit<Context, "app">;
  readonly #poster: Poster;
  readonly #logger: Logger;
  readonly #wakeup = new Wakeup();
  readonly #loops = new Map<string, Promise<void>>();
  readonly #troubles = new Map<string, Trouble>();

  constructor(context: Omit<Context, "app">, poster: Poster, logger: Logger) {
    this.#context = context;
    this.#poster = poster;
    this.#logger = logger;
  }

  wake(): void {
    this.#wakeup.wake();
  }

  /** Sends until the signal aborts. Rejects if the database fails, and the caller must then abort and await `idle`. */
  async run(signal: AbortSignal): Promise<void> {
    setMaxListeners(0, signal);
    signal.addEventListener("abort", () => this.wake());
    while (!signal.aborted) {
      await this.#startLoops(signal);
      await this.#wakeup.wait(POLL_MS);
    }
  }

  async idle(): Promise<void> {
    await Promise.all(this.#loops.values());
  }

  /** Waits a short while for the deliveries that are due, so that a snapshot does not send them again at each revert. */
  async flush(): Promise<void> {
    for (const end = performance.now() + FLUSH.timeoutMs; performance.now() < end; await setTimeout(FLUSH.pollMs))
      if (!(await this.#activeWebhooks()).some((webhook) => webhook.due && !this.#isPaused(webhook))) return;
  }

  /** A time further ahead than any backoff shows that the clock has gone back since. */
  #isDue(): Fragment {
    const now = this.#context.clock();
    return sql`(due_at <= ${now} or due_at > ${now + REFUSED.maxMs})`;
  }

  #activeWebhooks(): Promise<(WebhookRow & { due: number | null })[]> {
    return this.#context.queries.all(sql<WebhookRow & { due: number | null }>`select id, version,
      (select 1 from api_deliveries where webhook = api_webhooks.id and ${this.#isDue()} limit 1) as due
      from api_webhooks where active = 1`);
  }

  async #startLoops(signal: AbortSignal): Promise<void> {
    const webhooks = await this.#activeWebhooks();
    // A webhook that was changed may have a new URL, so it starts afresh.
    for (const [id, { version }] of this.#troubles)
      if (!webhooks.some((each) => each.id === id && each.version === version)) this.#troubles.delete(id);
    for (const webhook of webhooks) {
      const { id, due } = webhook;
      if (!due || this.#loops.has(id) || this.#isPaused(webhook)) continue;
      const loop = this.#sendAll(webhook, signal).catch((error) => this.#noteFailure(webhook, reasonOf(error), true));
      const forget = (): void => {
        this.#loops.delete(id);
        // A delivery may have been queued just as the loop ended.
        this.wake();
      };
      this.#loops.set(id, loop.finally(forget));
    }
  }

  async #sendAll(webhook: WebhookRow, signal: AbortSignal): Promise<void> {
    const { queries } = this.#context;
    while (!signal.aborted && !this.#isPaused(webhook)) {
      const batch =
        await queries.all(sql<Delivery>`select delivery.*, app, url, secret from (select * from api_deliveries
          where webhook = ${webhook.id} and ${this.#isDue()} order by id limit ${BATCH.size}) as delivery
        join api_webhooks on api_webhooks.id = webhook and active = 1 order by delivery.id`);
      if (!batch[0]) return;
      const events = batch.map(({ event }) => JSON.parse(event));
      const bodies = await bodiesOf({ ...this.#context, app: batch[0].app }, events);
      const [delivered, deadline]: [number[], number] = [[], performance.now() + BATCH.ms];
      for (const [index, delivery] of batch.entries()) {
        if (await this.#send(webhook, delivery, delivery.body ?? (bodies[index] as string), signal))
          delivered.push(delivery.id);
        if (signal.aborted || this.#isPaused(webhook) || performance.now() > deadline) break;
      }
      await queries.deleteAmong("api_deliveries", "id", delivered);
    }
  }

  #isPaused({ id }: WebhookRow): boolean {
    return performance.now() < (this.#troubles.get(id)?.pausedUntil ?? 0);
  }

  /** Returns whether the receiver accepted the delivery. */
  async #send(webhook: WebhookRow, delivery: Delivery, body: string, signal: AbortSignal): Promise<boolean> {
    const headers = { "x-neynar-signature": createHmac("sha512", delivery.secret).update(body).digest("hex") };
    const reply = await this.#poster.post(delivery.url, body, headers, signal);
    const failure = "reason" in reply ? reply : undefined;
    if (!failure) {
      this.counts.delivered++;
      this.#troubles.delete(webhook.id);
    } else if (!signal.aborted) {
      this.#noteFailure(webhook, failure.reason, !failure.wasReached);
      if (failure.wasReached) await this.#postpone(webhook, delivery, body);
    }
    return !failure;
  }

  /** Keeps the body, so that a retry is the same byte for byte. */
  async #postpone(webhook: WebhookRow, { id, failures: former }: Delivery, body: string): Promise<void> {
    const [{ queries, clock }, failures] = [this.#context, former + 1];
    if (failures < MAX_REFUSALS) {
      const dueAt = clock() + backoffMs(REFUSED, failures);
      await queries.all(
        sql`update api_deliveries set body = ${body}, failures = ${failures}, due_at = ${dueAt} where id = ${id}`,
      );
      return;
    }
    await queries.deleteAmong("api_deliveries", "id", [id]);
    this.counts.abandoned++;
    this.#logger.warn(
      { webhook: webhook.id, attempts: failures },
      "abandoned a delivery that its receiver keeps refusing",
    );
  }

  #noteFailure({ id, version }: WebhookRow, reason: string, mustPause: boolean): void {
    const now = performance.now();
    const trouble = this.#troubles.get(id) ?? {
      version,
      unreachableCount: 0,
      pausedUntil: 0,
      loggedAt: -LOG_INTERVAL_MS,
    };
    this.#troubles.set(id, trouble);
    this.counts.failed++;
    if (mustPause) trouble.pausedUntil = now + backoffMs(UNREACHABLE, ++trouble.unreachableCount);
    if (now - trouble.loggedAt < LOG_INTERVAL_MS) return;
    trouble.loggedAt = now;
    this.#logger.warn({ webhook: id, reason }, "a webhook delivery failed; retrying");
  }
}
