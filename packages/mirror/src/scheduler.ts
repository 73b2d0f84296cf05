// The streams and the copying take turns. A page that was read before an event is then always written before it.

import { messageOf } from "@lyman/common";
import { farcasterToUnixTime, HubError } from "@lyman/protocol";
import { batchesOf } from "@lyman/sdk";
import { copyAccounts, dropAccounts, recheckAccounts } from "./compare/accounts.ts";
import { Tally } from "./compare/tally.ts";
import { applyEvents } from "./events.ts";
import { cursorOf } from "./resume.ts";
import type { Session } from "./session.ts";
import { CopyState } from "./tracked-fids.ts";

const MAX_BATCHES_PER_COMMIT = 1024;
/** More would be slower: their messages would live long enough to cost the garbage collector. */
const FIDS_AT_ONCE = 32;
/** After this, a round takes no further fid, and the streams get their turn. */
const ROUND_MS = 2000;
/** The pause before disputed fids are compared again doubles each time, up to so many of `recheckMs`. */
const MAX_DISPUTE_INTERVALS = 32;

export interface Intervals {
  /** After so long without an event, the upstream is asked whether there really was none. */
  idleMs: number;
  /** Between two rechecks at the fids that are unsettled. */
  recheckMs: number;
}

/** Waits for all, so that nothing is still writing when a failure is dealt with. */
export async function waitForAll(tasks: readonly Promise<unknown>[]): Promise<void> {
  await Promise.allSettled(tasks);
  await Promise.all(tasks);
}

export class Scheduler {
  readonly #session: Session;
  readonly #pace: Intervals;
  readonly #signal: AbortSignal;
  readonly #onProgress: () => void;
  readonly #startedAt: number;
  /** Shard → the latest time as of which all its events are applied. */
  readonly #shardsCurrentAt = new Map<number, number>();
  #fidsAdvancedAt = 0;
  /** How often the fids were looked at again since none was disputed. */
  #disputedRechecks = 0;
  #lastTurn: Promise<unknown> = Promise.resolve();
  #wake = (): void => {};

  /** @param onProgress Called whenever `isCaughtUp` or `currentAt` may have changed. */
  constructor(session: Session, pace: Intervals, signal: AbortSignal, onProgress: () => void) {
    this.#session = session;
    this.#pace = pace;
    this.#signal = signal;
    this.#onProgress = onProgress;
    this.#startedAt = session.now();
    signal.addEventListener("abort", () => this.#wake());
  }

  /** Every fid is copied, and every stream has got to where the upstream was at the greeting. */
  get isCaughtUp(): boolean {
    return this.#streamsCurrentAt >= this.#startedAt && !this.#hasFidsToDo();
  }

  /** As of when the copy is known to be whole. One more fid to copy does not count against that, while copying gets on. */
  get currentAt(): number {
    return Math.min(this.#streamsCurrentAt, this.#hasFidsToDo() ? this.#fidsAdvancedAt : this.#session.now());
  }

  get #streamsCurrentAt(): number {
    return Math.min(...Array.from(this.#session.dialect.heads.keys(), (shard) => this.#shardsCurrentAt.get(shard) ?? 0));
  }

  async tail(shard: number, fromId: number): Promise<void> {
    const session = this.#session;
    let nextId = fromId;
    let isOverdue = false;
    const head = session.dialect.heads.get(shard) ?? 0;
    const markCurrent = (at: number): void => {
      this.#shardsCurrentAt.set(shard, Math.max(at, this.#startedAt));
      this.#onProgress();
    };
    if (nextId >= head) markCurrent(this.#startedAt);
    for await (const batches of batchesOf(
      session.dialect.eventBatches(shard, fromId, this.#signal),
      MAX_BATCHES_PER_COMMIT,
      this.#pace.idleMs,
    )) {
      const last = batches.at(-1);
      if (last) {
        const cursor = { kind: "cursor", name: cursorOf(shard), value: last.nextId } as const;
        await this.#enqueue(() =>
          applyEvents(
            session,
            shard,
            batches.flatMap(({ events }) => events),
            cursor,
          ),
        );
        [nextId, isOverdue] = [last.nextId, false];
        const timestamp = last.events.at(-1)?.timestamp;
        if (nextId >= head)
          markCurrent(timestamp ? Math.min(farcasterToUnixTime(timestamp) * 1000, session.now()) : session.now());
      } else {
        if (isOverdue) throw new HubError("unavailable", `the stream of shard ${shard} has gone silent`);
        // One may be on its way just now, so the stream gets a second wait.
        isOverdue = (await session.upstream.events({ shardIndex: shard, startId: nextId, pageSize: 1 })).length > 0;
        if (!isOverdue) markCurrent(session.now());
      }
    }
    throw new HubError("unavailable", `the upstream ended the stream of shard ${shard}`);
  }

  /** Copies and drops fids as the tracked asks, until the signal says stop. */
  async processFids(): Promise<void> {
    const { tracked } = this.#session;
    let recheckAt = performance.now() + this.#pace.recheckMs;
    while (!this.#signal.aborted) {
      // Copying comes first, because it may show that one who is leaving is followed after all.
      if (tracked.all(CopyState.Due).size > 0) await this.#round(CopyState.Due, copyAccounts);
      else if (tracked.all(CopyState.Leaving).size > 0) await this.#round(CopyState.Leaving, dropAccounts);
      else if (performance.now() < recheckAt) await this.#sleep(recheckAt - performance.now());
      else {
        await this.#recheckUnconfirmed();
        await this.#recheckDisputed();
        recheckAt = performance.now() + this.#pace.recheckMs;
      }
      this.#fidsAdvancedAt = this.#session.now();
      this.#onProgress();
    }
  }

  #hasFidsToDo(): boolean {
    const { tracked } = this.#session;
    return tracked.all(CopyState.Due).size + tracked.all(CopyState.Leaving).size > 0 || tracked.isReviewDue;
  }

  #enqueue(task: () => Promise<void>): Promise<void> {
    const turn = this.#lastTurn.then(async () => {
      this.#signal.throwIfAborted();
      await task();
      await this.#session.tracked.review();
      if (this.#hasFidsToDo()) this.#wake();
    });
    this.#lastTurn = turn.catch(() => {});
    return turn;
  }

  #round(state: CopyState.Due | CopyState.Leaving, process: typeof copyAccounts): Promise<void> {
    const session = this.#session;
    const { fidsPerRead } = session.dialect;
    return this.#enqueue(() => {
      const queue = session.tracked.all(state).values();
      const tally = new Tally();
      const endsAt = performance.now() + ROUND_MS;
      const worker = async (): Promise<void> => {
        while (performance.now() < endsAt && !this.#signal.aborted) {
          const fids = Array.from({ length: fidsPerRead }, () => queue.next().value ?? []).flat();
          if (fids.length === 0) return;
          await process(session, fids, tally).catch((cause) =>
            Promise.reject(new Error(`at fid ${fids[0]}: ${messageOf(cause)}`, { cause })),
          );
        }
      };
      return waitForAll(Array.from({ length: FIDS_AT_ONCE / fidsPerRead }, worker)).finally(() =>
        tally.log(session.logger),
      );
    });
  }

  async #recheckUnconfirmed(): Promise<void> {
    const { tracked } = this.#session;
    const waiting = [...tracked.all(CopyState.Unconfirmed)];
    while (waiting.length > 0) {
      const fids = waiting.splice(0, FIDS_AT_ONCE);
      await this.#enqueue(() =>
        recheckAccounts(
          this.#session,
          fids.filter((fid) => tracked.stateOf(fid) === CopyState.Unconfirmed),
        ),
      );
    }
  }

  async #recheckDisputed(): Promise<void> {
    const { tracked } = this.#session;
    this.#disputedRechecks = tracked.disputedCount > 0 ? this.#disputedRechecks + 1 : 0;
    const rechecks = this.#disputedRechecks;
    if (rechecks > 0 && (Number.isInteger(Math.log2(rechecks)) || rechecks % MAX_DISPUTE_INTERVALS === 0))
      await this.#enqueue(() => tracked.makeDisputedDue());
  }

  #sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.#wake = () => resolve(clearTimeout(timer));
    });
  }
}
