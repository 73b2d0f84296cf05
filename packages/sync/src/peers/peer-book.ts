import { type Clock, messageOf } from "@lyman/common";
import { lruCache } from "@lyman/common/lru";
import type { Summary } from "@lyman/trie";
import type { RejectionCount, SyncDownloader } from "../reconcile/downloader.ts";
import type { Outcome } from "../reconcile/initiator.ts";
import { PeerFault, PeerStall } from "../types.ts";

const MAX_PEERS = 1000;

const PENALTY = { fault: 30, stall: 5, invalid: 1 };
const BAN_SCORE = -20;
const WORST_SCORE = -620;
const RECOVERY_MS_PER_POINT = 6000;
const MAX_RECOVERY_MS = -WORST_SCORE * RECOVERY_MS_PER_POINT;

/** Times are Unix milliseconds. */
export interface PeerRecord {
  /** The last sync that ran to its end. */
  complete?: {
    at: number;
    caller: "us" | "peer";
    theirRoot: Summary;
    weLack: number;
    theyLack: number;
    rejections: RejectionCount[];
  };
  isLastSyncComplete: boolean;
  lastMatchAt?: number;
  /** The last comparison found both hubs to hold the same ids older than this. */
  agreedUpTo?: number;
  /** When the hubs began to differ: the first of the consecutive complete syncs that each left a gap. */
  apartSince?: number;
  lastFailure?: { at: number; reason: string };
  /** When the peer's score will have recovered to 0. The score is computed from this time. */
  scoreResetAt: number;
}

interface CompletedSync {
  downloader: SyncDownloader;
  caller: "us" | "peer";
  startedAt: number;
}

/** Each peer's sync history and score. Both are kept when the peer disconnects. */
export class PeerBook {
  readonly #clock: Clock;
  readonly #records = lruCache<string, PeerRecord>(MAX_PEERS);

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  recordOf(peerId: string): PeerRecord {
    const record = this.#records.get(peerId) ?? { isLastSyncComplete: false, scoreResetAt: 0 };
    this.#records.set(peerId, record);
    return record;
  }

  /** 0 for a peer with no recent penalty. Each penalty lowers the score, which then recovers with time. */
  score(peerId: string): number {
    const waitMs = this.#msToRecover(peerId);
    return waitMs > 0 ? -Math.ceil(waitMs / RECOVERY_MS_PER_POINT) : 0;
  }

  /** We neither sync with a banned peer nor accept its gossip. */
  isBanned(peerId: string): boolean {
    return this.score(peerId) <= BAN_SCORE;
  }

  completed(peerId: string, outcome: Outcome, { downloader, caller, startedAt }: CompletedSync): void {
    const { theirRoot, isMatch, theyLack } = outcome;
    const [record, at] = [this.recordOf(peerId), this.#clock()];
    const gap = isMatch
      ? { weLack: 0, theyLack: 0, rejections: [] }
      : { weLack: downloader.lacking, theyLack, rejections: downloader.rejections };
    // The hash is copied, because a slice would keep the whole reply in memory.
    const hash = Buffer.from(theirRoot.hash.subarray(0, 32));
    record.complete = { at, caller, theirRoot: { count: theirRoot.count, hash }, ...gap };
    record.isLastSyncComplete = true;
    record.apartSince = gap.weLack + gap.theyLack > 0 ? (record.apartSince ?? at) : undefined;
    if (isMatch) record.lastMatchAt = at;
    // What arrived during the sync may not have been compared, so the agreement reaches no further than its start.
    if (isMatch) record.agreedUpTo = startedAt;
    else if (outcome.agreedUpTo !== undefined) record.agreedUpTo = Math.min(outcome.agreedUpTo, startedAt);
    // A caller of an earlier release reports no agreement. Its sync cannot advance the time, but a gap moves it back.
    else if (record.apartSince) record.agreedUpTo &&= Math.min(record.agreedUpTo, outcome.oldestLackedAt ?? at);
    if (downloader.invalid > 0) this.penalise(peerId, "invalid");
  }

  failed(peerId: string, error: unknown, hasBegun = true): void {
    const record = this.recordOf(peerId);
    // A peer behind a firewall cannot be dialled, but the syncs that it starts still count as complete.
    if (hasBegun || record.complete?.caller !== "peer") record.isLastSyncComplete = false;
    record.lastFailure = { at: this.#clock(), reason: messageOf(error).slice(0, 200) };
    if (error instanceof PeerFault) this.penalise(peerId, "fault");
    if (error instanceof PeerStall) this.penalise(peerId, "stall");
  }

  penalise(peerId: string, offence: keyof typeof PENALTY): void {
    const [record, now] = [this.recordOf(peerId), this.#clock()];
    const scoreResetAt = now + this.#msToRecover(peerId) + PENALTY[offence] * RECOVERY_MS_PER_POINT;
    record.scoreResetAt = Math.min(scoreResetAt, now + MAX_RECOVERY_MS);
  }

  /** A penalty that would last far longer than any can was given before the clock went back, and is void. */
  #msToRecover(peerId: string): number {
    const waitMs = (this.#records.get(peerId)?.scoreResetAt ?? 0) - this.#clock();
    return waitMs > 2 * MAX_RECOVERY_MS ? 0 : Math.max(0, waitMs);
  }
}
