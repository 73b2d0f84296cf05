// The streams and the copying take turns. A page that was read before an event is then always written before it.

import { messageOf } from "@lyman/common";
import { farcasterToUnixTime, HubError } from "@lyman/protocol";
import { batchesOf } from "@lyman/sdk";
import { copyAccounts, dropAccounts, lookAgain } from "./compare/accounts.ts";
import { Tally } from "./compare/tally.ts";
import { applyEvents } from "./events.ts";
import { cursorOf } from "./resume.ts";
import type { Session } from "./session.ts";
import { Standing } from "./tracked-fids.ts";

const MAX_RUNS_PER_COMMIT = 1024;
/** More would be slower: their messages would live long enough to cost the garbage collector. */
const FIDS_AT_ONCE = 32;
/** After this, a round takes no further fid, and the streams get their turn. */
const ROUND_MS = 2000;
/** The pause before disputed fids are compared again doubles each time, up to so many of `lookAgainMs`. */
const MAX_DISPUTE_PAUSES = 32;

export interface Pace {
  /** After so long without an event, the upstream is asked whether there really was none. */
  quietMs: number;
  /** Between two looks at the fids that are unsettled. */
  lookAgainMs: number;
}

/** Waits for all, so that nothing is still writing when a failure is dealt with. */
export async function allEnded(tasks: readonly Promise<unknown>[]): Promise<void> {
  await Promise.allSettled(tasks);
  await Promise.all(tasks);
}

export class Work {
  readonly #session: Session;
  readonly #pace: Pace;
  readonly #signal: AbortSignal;
  readonly #onProgress: () => void;
  readonly #greetedAt: number;
  /** Shard → the latest time as of which all its events are applied. */
  readonly #shardsLevelAt = new Map<number, number>();
  #fidsAdvancedAt = 0;
  /** How often the fids were looked at again since none was disputed. */
  #disputedLooks = 0;
  #lastTurn: Promise<unknown> = Promise.resolve();
  #wake = (): void => {};

  /** @param onProgress Called whenever `isCaughtUp` or `levelAt` may have changed. */
  constructor(session: Session, pace: Pace, signal: AbortSignal, onProgress: () => void) {
    this.#session = session;
    this.#pace = pace;
    this.#signal = signal;
    this.#onProgress = onProgress;
    this.#greetedAt = session.now();
    signal.addEventListener("abort", () => this.#wake());
  }

  /** Every fid is copied, and every stream has got to where the upstream was at the greeting. */
  get isCaughtUp(): boolean {
    return this.#streamsLevelAt >= this.#greetedAt && !this.#hasFidsToDo();
  }

  /** As of when the copy is known to be whole. One more fid to copy does not count against that, while copying gets on. */
  get levelAt(): number {
    return Math.min(this.#streamsLevelAt, this.#hasFidsToDo() ? this.#fidsAdvancedAt : this.#session.now());
  }

  get #streamsLevelAt(): number {
    return Math.min(...Array.from(this.#session.dialect.heads.keys(), (shard) => this.#shardsLevelAt.get(shard) ?? 0));
  }

  async tail(shard: number, fromId: number): Promise<void> {
    const session = this.#session;
    let nextId = fromId;
    let isOverdue = false;
    const head = session.dialect.heads.get(shard) ?? 0;
    const noteLevel = (at: number): void => {
      this.#shardsLevelAt.set(shard, Math.max(at, this.#greetedAt));
      this.#onProgress();
    };
    if (nextId >= head) noteLevel(this.#greetedAt);
    for await (const runs of batchesOf(
      session.dialect.runs(shard, fromId, this.#signal),
      MAX_RUNS_PER_COMMIT,
      this.#pace.quietMs,
    )) {
      const last = runs.at(-1);
      if (last) {
        const cursor = { kind: "cursor", name: cursorOf(shard), value: last.nextId } as const;
        await this.#inTurn(() =>
          applyEvents(
            session,
            shard,
            runs.flatMap(({ events }) => events),
            cursor,
          ),
        );
        [nextId, isOverdue] = [last.nextId, false];
        const timestamp = last.events.at(-1)?.timestamp;
        if (nextId >= head)
          noteLevel(timestamp ? Math.min(farcasterToUnixTime(timestamp) * 1000, session.now()) : session.now());
      } else {
        if (isOverdue) throw new HubError("unavailable", `the stream of shard ${shard} has gone silent`);
        // One may be on its way just now, so the stream gets a second wait.
        isOverdue = (await session.upstream.events({ shardIndex: shard, startId: nextId, pageSize: 1 })).length > 0;
        if (!isOverdue) noteLevel(session.now());
      }
    }
    throw new HubError("unavailable", `the upstream ended the stream of shard ${shard}`);
  }

  /** Copies and drops fids as the roster asks, until the signal says stop. */
  async attendToFids(): Promise<void> {
    const { roster } = this.#session;
    let recheckAt = performance.now() + this.#pace.lookAgainMs;
    while (!this.#signal.aborted) {
      // Copying comes first, because it may show that one who is leaving is followed after all.
      if (roster.all(Standing.Due).size > 0) await this.#round(Standing.Due, copyAccounts);
      else if (roster.all(Standing.Leaving).size > 0) await this.#round(Standing.Leaving, dropAccounts);
      else if (performance.now() < recheckAt) await this.#sleep(recheckAt - performance.now());
      else {
        await this.#recheckUnsettled();
        await this.#recheckDisputed();
        recheckAt = performance.now() + this.#pace.lookAgainMs;
      }
      this.#fidsAdvancedAt = this.#session.now();
      this.#onProgress();
    }
  }

  #hasFidsToDo(): boolean {
    const { roster } = this.#session;
    return roster.all(Standing.Due).size + roster.all(Standing.Leaving).size > 0 || roster.isReviewDue;
  }

  #inTurn(task: () => Promise<void>): Promise<void> {
    const turn = this.#lastTurn.then(async () => {
      this.#signal.throwIfAborted();
      await task();
      await this.#session.roster.review();
      if (this.#hasFidsToDo()) this.#wake();
    });
    this.#lastTurn = turn.catch(() => {});
    return turn;
  }

  #round(standing: Standing.Due | Standing.Leaving, attend: typeof copyAccounts): Promise<void> {
    const session = this.#session;
    const { fidsPerRead } = session.dialect;
    return this.#inTurn(() => {
      const queue = session.roster.all(standing).values();
      const tally = new Tally();
      const endsAt = performance.now() + ROUND_MS;
      const lane = async (): Promise<void> => {
        while (performance.now() < endsAt && !this.#signal.aborted) {
          const fids = Array.from({ length: fidsPerRead }, () => queue.next().value ?? []).flat();
          if (fids.length === 0) return;
          await attend(session, fids, tally).catch((cause) =>
            Promise.reject(new Error(`at fid ${fids[0]}: ${messageOf(cause)}`, { cause })),
          );
        }
      };
      return allEnded(Array.from({ length: FIDS_AT_ONCE / fidsPerRead }, lane)).finally(() =>
        tally.log(session.logger),
      );
    });
  }

  async #recheckUnsettled(): Promise<void> {
    const { roster } = this.#session;
    const waiting = [...roster.all(Standing.Unsettled)];
    while (waiting.length > 0) {
      const fids = waiting.splice(0, FIDS_AT_ONCE);
      await this.#inTurn(() =>
        lookAgain(
          this.#session,
          fids.filter((fid) => roster.standingOf(fid) === Standing.Unsettled),
        ),
      );
    }
  }

  async #recheckDisputed(): Promise<void> {
    const { roster } = this.#session;
    this.#disputedLooks = roster.disputedCount > 0 ? this.#disputedLooks + 1 : 0;
    const looks = this.#disputedLooks;
    if (looks > 0 && (Number.isInteger(Math.log2(looks)) || looks % MAX_DISPUTE_PAUSES === 0))
      await this.#inTurn(() => roster.makeDisputedDue());
  }

  #sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.#wake = () => resolve(clearTimeout(timer));
    });
  }
}
