import type { Clock } from "@lyman/common";
import { lruCache } from "@lyman/common/lru";
import { HASH_BYTES } from "@lyman/protocol";
import { RejectionCache } from "./rejection-cache.ts";

const MAX_CLAIMS = 32_768;
const MAX_PEERS = 1000;
/** A claim reserves a message's download for one peer. It lasts long enough for an honest peer to deliver. */
const CLAIM_MS = 3000;

export const hashKey = (idOrHash: Buffer): string => idOrHash.toString("latin1", idOrHash.length - HASH_BYTES);

/** Keeps syncs from downloading a message that another peer is already sending, or that we have rejected. */
export class DownloadTracker {
  readonly rejections: RejectionCache;
  readonly clock: Clock;
  /** New claims. When this map is full it replaces `#olderClaims`. An LRU cache would cost more per message. */
  #claims = new Map<string, { peerId: string; until: number }>();
  #olderClaims = this.#claims;
  readonly #deferredPeers = lruCache<string, true>(MAX_PEERS);

  constructor(clock: Clock, maxRejections?: number) {
    this.clock = clock;
    this.rejections = new RejectionCache(clock, maxRejections);
  }

  /** Call when the subject's keys, storage or names change, so that its rejected messages are downloaded again. */
  invalidateRejections(subject: number): void {
    this.rejections.invalidate(subject);
  }

  /** Claims the message for this peer. Returns false if another peer's claim has not expired. */
  claim(peerId: string, key: string): boolean {
    const claim = this.#claims.get(key) ?? this.#olderClaims.get(key);
    if (claim) {
      const isFree = claim.peerId === peerId || this.clock() >= claim.until;
      if (!isFree) this.#deferredPeers.set(peerId, true);
      return isFree;
    }
    if (this.#claims.size >= MAX_CLAIMS / 2) [this.#olderClaims, this.#claims] = [this.#claims, new Map()];
    this.#claims.set(key, { peerId, until: this.clock() + CLAIM_MS });
    return true;
  }

  /**
   * Returns true, once, if a sync with this peer skipped a message that another peer had claimed. The next sync then
   * ignores claims, so a peer that claims messages and never delivers them delays us only once.
   */
  takeDeferral(peerId: string): boolean {
    return this.#deferredPeers.delete(peerId);
  }
}
