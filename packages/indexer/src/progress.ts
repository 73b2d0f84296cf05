// Reports a follower's progress in the log, on a terminal and as metrics.

import type { Logger, Meter, StartMeter } from "@lyman/common";
import { EVENT_IDS_PER_MS, FARCASTER_EPOCH_MS } from "@lyman/protocol";
import type { HubLink } from "@lyman/sdk/hub-link";
import type { Metric } from "@lyman/server/metrics";

const LAG_CHECK_MS = 1000;
const LINE_MS = { whileBehind: 5000, otherwise: 60_000 };
const BEHIND_SECONDS = 5;

export class Progress {
  readonly #logger: Logger;
  readonly #startMeter: StartMeter;
  readonly #hub: HubLink;
  #isConnected = false;
  #backfillRatio = 0;
  #lagSeconds = 0;
  #totals = { messages: 0, events: 0 };
  #backfill: { meter: Meter; messages: number; after: number; highest: number } | undefined;
  #lagCheckedAt = Number.NEGATIVE_INFINITY;
  #lastLine = { at: 0, events: 0 };
  #isCaughtUp = false;

  constructor(hub: HubLink, logger: Logger, startMeter: StartMeter) {
    this.#hub = hub;
    this.#logger = logger;
    this.#startMeter = startMeter;
  }

  /** Whether both the hub and the database have answered in the current attempt. */
  get isConnected(): boolean {
    return this.#isConnected;
  }

  /** @param prefix The start of each name, such as "lyman_replicator". */
  metrics(prefix: string): Metric[] {
    const { messages, events } = this.#totals;
    const rows: [string, number, string][] = [
      ["connected", Number(this.#isConnected), "1 while both the hub and the database answer"],
      ["backfill_ratio", this.#backfillRatio, "How far the backfill has got through the fids, from 0 to 1"],
      ["lag_seconds", this.#lagSeconds, "The age of the oldest event that is yet to be applied"],
      ["backfilled_messages_total", messages, "Messages that backfills have read"],
      ["events_total", events, "Hub events that have been applied, or were another partition's"],
    ];
    return rows.map(([name, value, help]) => ({ name: `${prefix}_${name}`, help, samples: [{ value }] }));
  }

  noteConnected(isConnected: boolean): void {
    this.#isConnected = isConnected;
    // Report the backfill as complete for now. If a backfill starts, it resets this gauge.
    if (isConnected) this.#backfillRatio = 1;
    [this.#isCaughtUp, this.#lagCheckedAt] = [false, Number.NEGATIVE_INFINITY];
  }

  async duringBackfill(after: number, highest: number, work: () => Promise<void>): Promise<void> {
    const [meter, startedAt] = [this.#startMeter("backfilling", "messages"), performance.now()];
    this.#backfill = { meter, messages: 0, after, highest };
    this.noteBackfilled(0, Math.max(after, 0));
    await work().finally(meter.end);
    this.#backfillRatio = 1;
    const seconds = Number(((performance.now() - startedAt) / 1000).toFixed(2));
    this.#logger.info({ messages: this.#backfill.messages, seconds }, "backfilled");
  }

  /** Estimates the total by assuming that the remaining fids have as many messages each as the earlier ones. */
  noteBackfilled(count: number, fid: number): void {
    if (!this.#backfill) return;
    this.#backfill.messages += count;
    const { meter, messages, after, highest } = this.#backfill;
    this.#totals.messages += count;
    this.#backfillRatio = Math.min(fid / (highest || 1), 1);
    meter.update(messages, fid > after ? Math.round((messages * (highest - after)) / (fid - after)) : undefined);
  }

  async noteApplied(count: number, nextEventId: number): Promise<void> {
    this.#totals.events += count;
    this.#lastLine.events += count;
    const now = performance.now();
    if (now - this.#lagCheckedAt < LAG_CHECK_MS && (this.#isCaughtUp || count > 0)) return;
    this.#lagCheckedAt = now;
    this.#lagSeconds = await this.#lagBefore(nextEventId);
    this.#logIfDue(this.#lagSeconds, now);
  }

  async #lagBefore(nextEventId: number): Promise<number> {
    const { events } = await this.#hub.client.getEvents({ startId: nextEventId, pageSize: 1 });
    if (!events[0]) return 0;
    return Math.max(0, Math.round(Date.now() - FARCASTER_EPOCH_MS - events[0].id / EVENT_IDS_PER_MS)) / 1000;
  }

  #logIfDue(lagSeconds: number, now: number): void {
    const isBehind = lagSeconds > BEHIND_SECONDS;
    const { at, events } = this.#lastLine;
    const isDue = events > 0 && now - at > (isBehind ? LINE_MS.whileBehind : LINE_MS.otherwise);
    const hasCaughtUp = !this.#isCaughtUp && lagSeconds < 1;
    this.#isCaughtUp = hasCaughtUp || (this.#isCaughtUp && !isBehind);
    if (!hasCaughtUp && !isDue) return;
    this.#logger.info({ events, lagSeconds }, hasCaughtUp ? "caught up" : "applying events");
    this.#lastLine = { at: now, events: 0 };
  }
}
