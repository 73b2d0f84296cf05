// Deletes events that are older than the retention. Event ids come from the hub's clock, which may have been wrong when
// an event was logged, or be wrong now. So ages are measured on a separate timeline, which advances only by time that
// has provably passed.

import { type Clock, joinBytes, readUint64, uint64 } from "@lyman/common";
import type { Transaction } from "@lyman/db";
import { type EventLog, firstIdAt, firstKeptId } from "../events/event-log.ts";
import { EVENT_PAGES, eventCountOf, lastIdOfPage } from "../events/event-pages.ts";
import type { StorageTime } from "../identity/storage-time.ts";
import { metaKey, readMeta, writeMeta } from "../schema/meta.ts";
import type { SweepStep } from "./sweep.ts";

/** A mark maps a point on the timeline to an event id: every event below that id was in the log by then. */
const MARKS = metaKey("eventsAt");
const PAGES_PER_STEP = 500;

export class EventTimeline {
  readonly #events: EventLog;
  readonly #time: StorageTime;
  readonly #clock: Clock;
  readonly #isMirror: boolean;
  readonly #nextIdAtStart: number;
  /** When `advance` last ran, by the monotonic clock, which changes to the system time do not affect. */
  #advancedAt = performance.now();

  constructor(events: EventLog, time: StorageTime, clock: Clock, isMirror = false) {
    this.#events = events;
    this.#time = time;
    this.#clock = clock;
    this.#isMirror = isMirror;
    this.#nextIdAtStart = events.nextId;
  }

  /** Moves the timeline up to the present, and returns the id below which every event is older than `retentionMs`. */
  advance(tx: Transaction, retentionMs: number): number {
    const formerMs = readMeta(tx, "eventTimeline") ?? 0;
    this.#mark(tx, formerMs, this.#nextIdAtStart);
    const nowMs = formerMs + this.#elapsedMs(tx);
    writeMeta(tx, "eventTimeline", nowMs);
    this.#mark(tx, nowMs, this.#events.nextId);

    const due = [...tx.entries({ prefix: MARKS, before: uint64(Math.max(0, nowMs - retentionMs + 1)) })];
    // Keep the newest of the marks that are past the retention, so that an interrupted trim can resume from it.
    const newest = due.pop();
    for (const { key } of due) tx.delete(key);
    const hasOnlyItsClock = this.#time.blockSeconds === undefined && !this.#isMirror;
    return Math.max(
      newest ? readUint64(newest.value) : 0,
      hasOnlyItsClock ? firstIdAt(this.#clock() - retentionMs) : 0,
    );
  }

  /** Time counts while the hub runs. Downtime counts only as far as both the clock and the chain confirm it. */
  #elapsedMs(tx: Transaction): number {
    const runningMs = Math.floor(performance.now() - this.#advancedAt);
    this.#advancedAt += runningMs;
    const blockMs = 1000 * (this.#time.blockSeconds ?? 0);
    if (blockMs === 0) return runningMs;

    const clockMs = Math.floor(this.#clock());
    const byClock = clockMs - (readMeta(tx, "eventTimelineClock") ?? clockMs);
    const byChain = blockMs - (readMeta(tx, "eventTimelineBlock") ?? blockMs);
    writeMeta(tx, "eventTimelineClock", clockMs);
    writeMeta(tx, "eventTimelineBlock", blockMs);
    return Math.max(runningMs, Math.min(byClock, byChain));
  }

  #mark(tx: Transaction, atMs: number, nextId: number): void {
    const [latest] = tx.entries({ prefix: MARKS, reverse: true, limit: 1 });
    const hasUnmarkedEvents = nextId > Math.max(firstKeptId(tx), latest ? readUint64(latest.value) : 0);
    if (hasUnmarkedEvents) tx.put(joinBytes(MARKS, uint64(atMs)), uint64(nextId));
  }
}

/** Deletes some of the events whose ids are below `beforeId`. */
export function trimStep(tx: Transaction, beforeId: number): SweepStep {
  const range = { prefix: EVENT_PAGES, from: uint64(firstKeptId(tx)), before: uint64(beforeId), limit: PAGES_PER_STEP };
  const pages = [...tx.entries(range)];
  for (const { key } of pages) tx.delete(key);
  const last = pages.at(-1);
  if (last) writeMeta(tx, "eventsTrimmedThrough", lastIdOfPage(last.key));
  return { deleted: pages.reduce((sum, page) => sum + eventCountOf(page), 0), isDone: pages.length < PAGES_PER_STEP };
}
