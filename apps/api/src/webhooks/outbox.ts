// Queues deliveries in the transaction that indexes their events. So a crash loses both or neither.
import type { Clock, Logger } from "@lyman/common";
import { sql } from "kysely";
import type { IndexEvent } from "../indexing/events.ts";
import { scoresOf } from "../reads/scores.ts";
import { NOTHING, type Queries } from "../tables/queries.ts";
import { factsOf } from "./facts.ts";
import { compileFilters, type Facts, type Filter } from "./filters.ts";
import type { WebhookRow } from "./webhooks.ts";

/** A webhook keeps this many deliveries, and beyond that loses its oldest. */
export const MAX_BACKLOG = 10_000;
const DROP_LOG_INTERVAL_MS = 60_000;

/** `at` is when the index saw the event, in Unix milliseconds. */
export type QueuedEvent = IndexEvent & { at: number };

type Compiled = Pick<WebhookRow, "id" | "app" | "version"> & { filters: Map<string, Filter>; droppedAt?: number };

export class Outbox {
  /** How many deliveries full backlogs have lost since the start. */
  dropped = 0;
  #webhooks = new Map<string, Compiled>();
  readonly #logger: Logger;
  readonly #clock: Clock;

  constructor(logger: Logger, clock: Clock) {
    this.#logger = logger;
    this.#clock = clock;
  }

  /** After a snapshot is restored, a webhook's next version has a number that was seen before. */
  forgetWebhooks(): void {
    this.#webhooks.clear();
  }

  /** Returns whether any delivery was queued. */
  async add(tx: Queries, allEvents: readonly IndexEvent[]): Promise<boolean> {
    const webhooks = allEvents.length > 0 ? await this.#activeWebhooks(tx) : [];
    const events = allEvents.filter(({ type }) => webhooks.some(({ filters }) => filters.has(type)));
    if (events.length === 0) return false;
    const facts = await factsOf(tx, events);
    const authors = events.map(({ row }) => row.fid);
    const at = this.#clock();
    let hasQueued = false;
    for (const webhook of webhooks) {
      const scoreOf = await scoresOf({ queries: tx, app: webhook.app }, authors);
      const passed = events.filter(({ type, row }, index) =>
        webhook.filters.get(type)?.(facts[index] as Facts, scoreOf(row.fid)),
      );
      if (passed.length === 0) continue;
      const rows = passed.map((event) => ({
        webhook: webhook.id,
        event: JSON.stringify({ ...event, at }),
        failures: 0,
        due_at: 0,
      }));
      await tx.insert("api_deliveries", rows);
      await this.#trim(tx, webhook);
      hasQueued = true;
    }
    return hasQueued;
  }

  async #activeWebhooks(tx: Queries): Promise<Compiled[]> {
    // The lock makes the deletion of a webhook wait for this commit, so that it deletes these deliveries too.
    const lock = tx.isPostgres ? sql`for key share` : NOTHING;
    const active = await tx.all(sql<WebhookRow>`select id, version from api_webhooks where active = 1 ${lock}`);
    const isStale = ({ id, version }: WebhookRow): boolean => this.#webhooks.get(id)?.version !== version;
    const stale = active.filter(isStale).map(({ id }) => id);
    for (const { id, app, version, filters } of await tx.among<WebhookRow>("api_webhooks", "id", stale))
      this.#webhooks.set(id, { id, app, version, filters: await compileFilters(JSON.parse(filters)) });
    this.#webhooks = new Map(active.map(({ id }) => [id, this.#webhooks.get(id) as Compiled]));
    return [...this.#webhooks.values()];
  }

  async #trim(tx: Queries, webhook: Compiled): Promise<void> {
    const { id, droppedAt = Number.NEGATIVE_INFINITY } = webhook;
    const { length } = await tx.all(sql`delete from api_deliveries where webhook = ${id} and id <=
      (select id from api_deliveries where webhook = ${id} order by id desc limit 1 offset ${MAX_BACKLOG}) returning id`);
    this.dropped += length;
    if (length === 0 || performance.now() - droppedAt < DROP_LOG_INTERVAL_MS) return;
    webhook.droppedAt = performance.now();
    this.#logger.warn(
      { webhook: id, backlog: MAX_BACKLOG },
      "a webhook's backlog is full; dropping its oldest deliveries",
    );
  }
}
