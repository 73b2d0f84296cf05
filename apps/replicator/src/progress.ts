// Reports the replicator's progress in the log, on a terminal and as metrics.

import type { Logger, Meter, StartMeter } from "@lyman/common";
import { EVENT_IDS_PER_MS, FARCASTER_EPOCH_MS } from "@lyman/protocol";
import type { HubLink } from "@lyman/sdk/hub-link";
import { Counter, Gauge, Registry } from "prom-client";

const LAG_CHECK_MS = 1000;
const LINE_MS = { whileBehind: 5000, otherwise: 60_000 };
const BEHIND_SECONDS = 5;

export class Progress {
  readonly registry = new Registry();
  readonly #logger: Logger;
  readonly #startMeter: StartMeter;
  readonly #hub: HubLink;
  readonly #connected = this.#gauge("connected", "1 while both the hub and Postgres answer");
  readonly #share = this.#gauge("backfill_ratio", "How far the backfill has got through the fids, from 0 to 1");
  readonly #lag = this.#gauge("lag_seconds", "The age of the oldest event that is yet to be applied");
  readonly #messages = this.#counter("backfilled_messages_total", "Messages that backfills have read");
  readonly #events = this.#counter("events_total", "Hub events that have been applied, or were another partition's");
  #backfill: { meter: Meter; messages: number; after: number; highest: number } | undefined;
  #lagCheckedAt = Number.NEGATIVE_INFINITY;
  #lastLine = { at: 0, events: 0 };
  #isCaughtUp = false;

  constructor(hub: HubLink, logger: Logger, startMeter: StartMeter) {
    this.#hub = hub;
    this.#logger = logger;
    this.#startMeter = startMeter;
  }

  noteConnected(isConnected: boolean): void {
    this.#connected.set(Number(isConnected));
    // Report the backfill as complete for now. If a backfill starts, it resets this gauge.
    if (isConnected) this.#share.set(1);
    [this.#isCaughtUp, this.#lagCheckedAt] = [false, Number.NEGATIVE_INFINITY];
  }

  async duringBackfill(after: number, highest: number, work: () => Promise<void>): Promise<void> {
    const [meter, startedAt] = [this.#startMeter("backfilling", "messages"), performance.now()];
    this.#backfill = { meter, messages: 0, after, highest };
    this.noteBackfilled(0, Math.max(after, 0));
    await work().finally(meter.end);
    this.#share.set(1);
    const seconds = Number(((performance.now() - startedAt) / 1000).toFixed(2));
    this.#logger.info({ messages: this.#backfill.messages, seconds }, "backfilled");
  }

  /** Estimates the total by assuming that the remaining fids have as many messages each as the earlier ones. */
  noteBackfilled(count: number, fid: number): void {
    if (!this.#backfill) return;
    this.#backfill.messages += count;
    const { meter, messages, after, highest } = this.#backfill;
    this.#messages.inc(count);
    this.#share.set(Math.min(fid / (highest || 1), 1));
    meter.update(messages, fid > after ? Math.round((messages * (highest - after)) / (fid - after)) : undefined);
  }

  async noteApplied(count: number, nextEventId: number): Promise<void> {
    this.#events.inc(count);
    this.#lastLine.events += count;
    const now = performance.now();
    if (now - this.#lagCheckedAt < LAG_CHECK_MS && (this.#isCaughtUp || count > 0)) return;
    this.#lagCheckedAt = now;
    const lagSeconds = await this.#lagBefore(nextEventId);
    this.#lag.set(lagSeconds);
    this.#logIfDue(lagSeconds, now);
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

  #gauge(name: string, help: string): Gauge {
    return new Gauge({ name: `lyman_replicator_${name}`, help, registers: [this.registry] });
  }

  #counter(name: string, help: string): Counter {
    return new Counter({ name: `lyman_replicator_${name}`, help, registers: [this.registry] });
  }
}
