// Runs one session's event streams and fid copies through a single queue, so that a page that was read before an event
// is always written before that event.
import { messageOf } from "@lyman/common";
import { Queue } from "@lyman/common/queue";
import { farcasterToUnixTime, HubError } from "@lyman/protocol";
import { batchesOf } from "@lyman/sdk";
import { copyAccounts, dropAccounts, recheckAccounts } from "./compare/accounts.ts";
import { Tally } from "./compare/tally.ts";
import { applyEvents } from "./events.ts";
import { cursorOf } from "./resume.ts";
import type { Session } from "./session.ts";
import { CopyState } from "./tracked-fids.ts";
import { UpstreamLag } from "./upstream/lag.ts";

const MAX_BATCHES_PER_COMMIT = 1024;
/** More concurrent fids are slower, because messages then live long enough to burden the garbage collector. */
const FIDS_AT_ONCE = 32;
/** After this long, a round of copying starts no further fid, so that the streams can apply their events. */
const ROUND_MS = 2000;
/** The delay between comparisons of disputed fids doubles each time, up to this multiple of `recheckMs`. */
const MAX_DISPUTE_INTERVALS = 32;

export interface Intervals {
  /** After a stream has been idle this long, the upstream is asked whether it has events that the stream missed. */
  idleMs: number;
  /** The time between rechecks of the Unconfirmed fids. */
  recheckMs: number;
}

export class Scheduler {
  readonly #session: Session;
  readonly #intervals: Intervals;
  readonly #signal: AbortSignal;
  readonly #onProgress: () => void;
  readonly #startedAt: number;
  readonly #upstreamLag: UpstreamLag;
  /** For each shard, the latest time up to which all its events are applied. */
  readonly #shardsCurrentAt = new Map<number, number>();
  #fidsAdvancedAt = 0;
  /** The number of rechecks in a row at which some fid was disputed. */
  #disputedRechecks = 0;
  readonly #queue = new Queue();
  #wake = (): void => {};

  /** @param onProgress Called whenever `isCaughtUp` or `currentAt` may have changed. */
  constructor(session: Session, intervals: Intervals, signal: AbortSignal, onProgress: () => void) {
    this.#session = session;
    this.#intervals = intervals;
    this.#signal = signal;
    this.#onProgress = onProgress;
    this.#startedAt = session.now();
    this.#upstreamLag = new UpstreamLag(session.dialect, session.now);
    signal.addEventListener("abort", () => this.#wake());
  }

  /** Whether every fid is copied, and every stream has reached the upstream's head as of the handshake. */
  get isCaughtUp(): boolean {
    return this.#streamsCurrentAt >= this.#startedAt && !this.#hasFidsToDo();
  }

  /** The latest time at which the copy was up to date. Uncopied fids are ignored as long as copying progresses. */
  get currentAt(): number {
    const fidsCurrentAt = this.#hasFidsToDo() ? this.#fidsAdvancedAt : this.#session.now();
    return Math.min(this.#streamsCurrentAt, fidsCurrentAt, this.upstreamCurrentAt);
  }

  get upstreamCurrentAt(): number {
    return this.#upstreamLag.currentAt;
  }

  get #streamsCurrentAt(): number {
    return Math.min(
      ...Array.from(this.#session.dialect.heads.keys(), (shard) => this.#shardsCurrentAt.get(shard) ?? 0),
    );
  }

  watchUpstream(): Promise<never> {
    return this.#upstreamLag.watch(this.#intervals.idleMs, this.#signal, this.#onProgress);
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
    const stream = session.dialect.eventBatches(shard, fromId, this.#signal);
    for await (const batches of batchesOf(stream, MAX_BATCHES_PER_COMMIT, this.#intervals.idleMs)) {
      const last = batches.at(-1);
      if (last) {
        const cursor = { kind: "cursor", name: cursorOf(shard), value: last.nextId } as const;
        await this.#enqueue(() => applyEvents(session, shard, batches, cursor));
        this.#upstreamLag.noteEvents(shard, last.events);
        [nextId, isOverdue] = [last.nextId, false];
        const timestamp = last.events[0]?.timestamp;
        if (nextId >= head)
          markCurrent(timestamp ? Math.min(farcasterToUnixTime(timestamp) * 1000, session.now()) : session.now());
      } else {
        if (isOverdue) throw new HubError("unavailable", `the stream of shard ${shard} has gone silent`);
        // The upstream may be sending the missing event right now, so fail only after a second idle period.
        isOverdue = (await session.upstream.events({ shardIndex: shard, startId: nextId, pageSize: 1 })).length > 0;
        if (!isOverdue) markCurrent(session.now());
      }
    }
    throw new HubError("unavailable", `the upstream ended the stream of shard ${shard}`);
  }

  /** Copies, drops and rechecks fids as their states require, until the signal aborts. */
  async processFids(): Promise<void> {
    const { tracked } = this.#session;
    let recheckAt = performance.now() + this.#intervals.recheckMs;
    while (!this.#signal.aborted) {
      // Copying comes first, because it may show that a Leaving fid has a follower after all.
      if (tracked.all(CopyState.Due).size > 0) await this.#round(CopyState.Due, copyAccounts);
      else if (tracked.all(CopyState.Leaving).size > 0) await this.#round(CopyState.Leaving, dropAccounts);
      else if (performance.now() < recheckAt) await this.#sleep(recheckAt - performance.now());
      else {
        await this.#recheckUnconfirmed();
        await this.#recheckDisputed();
        recheckAt = performance.now() + this.#intervals.recheckMs;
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
    return this.#queue.add(async () => {
      this.#signal.throwIfAborted();
      await task();
      await this.#session.tracked.review();
      if (this.#hasFidsToDo()) this.#wake();
    });
  }

  #round(state: CopyState.Due | CopyState.Leaving, handle: typeof copyAccounts): Promise<void> {
    const session = this.#session;
    const { fidsPerRead } = session.dialect;
    return this.#enqueue(async () => {
      const pending = session.tracked.all(state).values();
      const tally = new Tally();
      const endsAt = performance.now() + ROUND_MS;
      const worker = async (): Promise<void> => {
        while (performance.now() < endsAt && !this.#signal.aborted) {
          const fids = Array.from({ length: fidsPerRead }, () => pending.next().value ?? []).flat();
          if (fids.length === 0) return;
          await handle(session, fids, tally).catch((cause) =>
            Promise.reject(new Error(`at fid ${fids[0]}: ${messageOf(cause)}`, { cause })),
          );
        }
      };
      const workers = Array.from({ length: FIDS_AT_ONCE / fidsPerRead }, worker);
      // A failure is thrown only after every worker has ended, so that none is still writing when the session restarts.
      await Promise.allSettled(workers);
      tally.log(session.logger);
      await Promise.all(workers);
    });
  }

  async #recheckUnconfirmed(): Promise<void> {
    const { tracked } = this.#session;
    const waiting = [...tracked.all(CopyState.Unconfirmed)];
    const isUnconfirmed = (fid: number): boolean => tracked.stateOf(fid) === CopyState.Unconfirmed;
    while (waiting.length > 0) {
      const fids = waiting.splice(0, FIDS_AT_ONCE);
      await this.#enqueue(() => recheckAccounts(this.#session, fids.filter(isUnconfirmed)));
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
