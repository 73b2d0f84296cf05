import type { Clock } from "@lyman/common";
import { lruCache } from "@lyman/common/lru";
import { type Backoff, backoffMs } from "@lyman/common/retry";
import type { ErrCode, HubError } from "@lyman/protocol";
import type { About } from "../types.ts";

const MAX_REJECTIONS = 250_000;
const MAX_INVALIDATED_SUBJECTS = 50_000;
/** A full cache purges its expired entries at most this often, because a purge scans every entry. */
const PURGE_INTERVAL_MS = 10_000;

const DAY_MS = 24 * 60 * 60_000;
const DEFAULT_BACKOFF = { firstMs: 60_000, factor: 4, maxMs: DAY_MS };
/** The winner of a conflict may be revoked at any moment, so the loser is retried sooner. */
const CONFLICT_BACKOFF = { firstMs: 2000, maxMs: DAY_MS };
const CONTESTED_BACKOFF = { firstMs: 2000, maxMs: 30_000 };

/** These errors say nothing about the message, so they are not cached. */
const TRANSIENT_CODES = new Set<ErrCode>(["unavailable", "unavailable.network_failure", "unavailable.storage_failure"]);

function backoffFor(errCode: ErrCode, { isContested }: About): Backoff {
  if (errCode !== "bad_request.conflict") return DEFAULT_BACKOFF;
  return isContested ? CONTESTED_BACKOFF : CONFLICT_BACKOFF;
}

export interface RejectionReason {
  errCode: string;
  message: string;
}

interface Rejection {
  id: Buffer;
  about: About;
  error: HubError;
  /** The peer whose copy was at fault. Undefined if every copy of the message would be rejected. */
  peerId: string | undefined;
  /** The cache's `generation` before the message was validated, so that an invalidation meanwhile is not missed. */
  generation: number;
}

interface Entry {
  reason: RejectionReason;
  subject: number;
  generation: number;
  failures: number;
  delayMs: number;
  rejectedAt: number;
}

/** The cache key has the whole id and not just its hash, because a peer can list a real hash under a false id. */
function keyOf(id: Buffer, peerId = ""): string {
  return `${peerId} ${id.toString("latin1")}`;
}

/**
 * The messages that sync downloaded and the hub rejected, so that they are not downloaded in every sync.
 * A full cache takes no new entry until an old one expires. Sync meets ids in a fixed order, so evicting the least
 * recently used would drop each entry just before it is needed.
 */
export class RejectionCache {
  readonly #clock: Clock;
  readonly #capacity: number;
  readonly #entries = new Map<string, Entry>();
  readonly #invalidatedAt = lruCache<number, number>(MAX_INVALIDATED_SUBJECTS);
  #generation = 0;
  #purgedAt = Number.NEGATIVE_INFINITY;
  #lastReason: RejectionReason | undefined;

  constructor(clock: Clock, capacity = MAX_REJECTIONS) {
    this.#clock = clock;
    this.#capacity = capacity;
  }

  /** The number of invalidations so far. */
  get generation(): number {
    return this.#generation;
  }

  /** Expires the subject's entries, because something that its messages depend on has changed. */
  invalidate(subject: number): void {
    this.#invalidatedAt.set(subject, ++this.#generation);
  }

  /** Returns the cached rejection that keeps us from downloading the message from this peer, if there is one. */
  get(id: Buffer, peerId: string): RejectionReason | undefined {
    if (this.#entries.size === 0) return undefined;
    return this.#liveReason(keyOf(id)) ?? this.#liveReason(keyOf(id, peerId));
  }

  /** Caches a rejection. Some changes trigger no invalidation, so entries also expire, with a backoff on repeats. */
  add({ id, about, error: { errCode, message }, peerId, generation }: Rejection): void {
    if (TRANSIENT_CODES.has(errCode)) return;
    const key = keyOf(id, peerId);
    const former = this.#entries.get(key);
    if (!former && !this.#makeSpace()) return;
    // Several peers may deliver the same message at once, which is not a repeat.
    if (former && this.#isLive(former)) return;
    // An invalidation resets the backoff, because the change behind it, such as a revocation, may still be running.
    const isRepeat = former?.reason.errCode === errCode && !this.#isInvalidated(former);
    const failures = isRepeat ? former.failures + 1 : 1;
    const delayMs = backoffMs(backoffFor(errCode, about), failures);
    // Consecutive rejections often have the same reason, and sharing the object saves memory.
    if (this.#lastReason?.message !== message) this.#lastReason = { errCode, message };
    const [reason, rejectedAt] = [this.#lastReason, this.#clock()];
    this.#entries.set(key, { reason, subject: about.subject, generation, failures, delayMs, rejectedAt });
  }

  /** Returns whether there is space for another entry. */
  #makeSpace(): boolean {
    if (this.#entries.size >= this.#capacity && Math.abs(this.#clock() - this.#purgedAt) >= PURGE_INTERVAL_MS) {
      this.#purgedAt = this.#clock();
      for (const [key, entry] of this.#entries) if (!this.#isLive(entry)) this.#entries.delete(key);
    }
    return this.#entries.size < this.#capacity;
  }

  #liveReason(key: string): RejectionReason | undefined {
    const entry = this.#entries.get(key);
    return entry && this.#isLive(entry) ? entry.reason : undefined;
  }

  #isLive(entry: Entry): boolean {
    // The absolute value keeps a clock that was set back from extending the entry's life.
    return Math.abs(this.#clock() - entry.rejectedAt) < entry.delayMs && !this.#isInvalidated(entry);
  }

  #isInvalidated({ subject, generation }: Entry): boolean {
    return (this.#invalidatedAt.peek(subject) ?? 0) > generation;
  }
}
