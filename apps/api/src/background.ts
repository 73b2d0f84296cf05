// The work that one instance does for all that share a database: following the hub, and sending webhooks.
import type { Logger, StartMeter } from "@lyman/common";
import { noMeter } from "@lyman/common";
import { runPeriodically } from "@lyman/common/periodic";
import { EVERY_FID, Follower, type FollowerParts, Progress } from "@lyman/indexer";
import type { Metric } from "@lyman/server/metrics";
import { retryOutages } from "@lyman/sql/retry-outages";
import { reasonOf } from "@lyman/sql/session";
import { sql } from "kysely";
import type { Freshness } from "./indexing/freshness.ts";
import { Lease } from "./indexing/lease.ts";
import { indexTarget } from "./indexing/target.ts";
import type { Context } from "./reads/context.ts";
import { Outbox } from "./webhooks/outbox.ts";
import type { Poster } from "./webhooks/post.ts";
import { Sender } from "./webhooks/sender.ts";

const BACKOFF = { firstMs: 200, maxMs: 5000 };

interface BackgroundParts extends Pick<FollowerParts, "hub" | "reconcile" | "reorgCheckMs"> {
  context: Omit<Context, "app">;
  freshness: Freshness;
  logger: Logger;
  poster: Poster;
  startMeter?: StartMeter;
}

export class Background {
  readonly #parts: BackgroundParts;
  readonly #progress: Progress;
  readonly #follower: Follower;
  readonly #lease: Lease;
  readonly #outbox: Outbox;
  readonly #sender: Sender;
  #lastReason = "";

  constructor(parts: BackgroundParts) {
    const { context, hub, logger, poster, startMeter = noMeter } = parts;
    this.#parts = parts;
    this.#progress = new Progress(hub, logger, startMeter);
    this.#follower = new Follower({ ...parts, selection: EVERY_FID, progress: this.#progress });
    this.#lease = new Lease(context.queries);
    this.#outbox = new Outbox(logger, context.clock);
    this.#sender = new Sender(context, poster, logger);
  }

  /** Returns a function that stops the work, and hands the lease on. */
  start(): () => Promise<void> {
    const { logger } = this.#parts;
    this.#outbox.forgetWebhooks();
    const onFailure = (error: unknown): void => {
      const reason = reasonOf(error);
      if (reason !== this.#lastReason) logger.warn({ reason }, "indexing was interrupted; retrying");
      this.#lastReason = reason;
    };
    const stop = runPeriodically("indexing", 0, logger, (signal) => this.#work(signal), {
      onFailure,
      backoff: BACKOFF,
    });
    return async () => {
      await stop();
      // If the database is down, another instance takes over after a timeout.
      await this.#lease.release().catch(() => {});
    };
  }

  flushDeliveries(): Promise<void> {
    return this.#sender.flush();
  }

  async metrics(): Promise<Metric[]> {
    const counts = { ...this.#sender.counts, dropped: this.#outbox.dropped };
    const backlog = sql<{ value: number }>`select count(*) as value from api_deliveries`;
    return [
      ...this.#progress.metrics("lyman_index"),
      {
        name: "lyman_webhook_deliveries_total",
        help: "Attempts that were delivered or failed, and deliveries that were abandoned or dropped from a full backlog",
        labelNames: ["result"],
        samples: Object.entries(counts).map(([result, value]) => ({ labels: { result }, value })),
      },
      {
        name: "lyman_webhook_backlog",
        help: "Deliveries that are waiting, for all webhooks. NaN while the database is down.",
        samples: await this.#parts.context.queries.all(backlog).catch(() => [{ value: Number.NaN }]),
      },
    ];
  }

  /** Waits for the lease, and then works until that is lost or something fails. */
  async #work(stopping: AbortSignal): Promise<void> {
    await this.#lease.acquire(() => this.#parts.freshness.isHubUp(), stopping);
    const ending = new AbortController();
    const { signal } = ending;
    stopping.addEventListener("abort", () => ending.abort(), { signal });
    if (stopping.aborted) return;
    const jobs = [
      this.#follow(signal),
      this.#sender.run(signal),
      this.#lease.keep(() => this.#progress.isConnected, signal),
    ];
    try {
      await Promise.race(jobs);
    } finally {
      ending.abort();
      await Promise.allSettled(jobs);
      await this.#sender.idle();
    }
  }

  #follow(signal: AbortSignal): Promise<void> {
    const { context, freshness, logger } = this.#parts;
    let hasDeliveries = false;
    const target = indexTarget({
      ...context,
      lease: this.#lease,
      onEvents: async (tx, events) => {
        if (await this.#outbox.add(tx, events)) hasDeliveries = true;
      },
      onCommit: () => {
        freshness.noteCommit();
        if (hasDeliveries) this.#sender.wake();
        hasDeliveries = false;
      },
    });
    return retryOutages(logger, signal, () => this.#follower.follow(target, signal));
  }
}
