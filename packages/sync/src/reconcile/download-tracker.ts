import type { Clock } from "@lyman/common";
import { HASH_BYTES } from "@lyman/protocol";
import { LRUCache } from "lru-cache";
import { RejectionCache } from "./rejection-cache.ts";

const MAX_CLAIMS = 32_768;
const MAX_PEERS = 1000;
/** Long enough for an honest peer to deliver. */
const CLAIM_MS = 3000;

export const hashKey = (idOrHash: Buffer): string => idOrHash.toString("latin1", idOrHash.length - HASH_BYTES);

/** What not to fetch just now: what is on its way from another peer, and what we have rejected. */
export class DownloadTracker {
  readonly rejections: RejectionCache;
  readonly clock: Clock;
  /** Two generations, since an LRU would cost every synced message more. */
  #claims = new Map<string, { peerId: string; until: number }>();
  #olderClaims = this.#claims;
  readonly #deferredPeers = new LRUCache<string, true>({ max: MAX_PEERS });

  constructor(clock: Clock, maxRejections?: number) {
    this.clock = clock;
    this.rejections = new RejectionCache(clock, maxRejections);
  }

  /** Something that its messages rest on has changed, so those that were refused deserve another try. */
  invalidateRejections(subject: number): void {
    this.rejections.invalidate(subject);
  }

  /** Whether the message may be asked of this peer. */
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

  /** Whether the peer's last sync gave way to a claim. Then this one need not, so a liar can delay a message only once. */
  takeDeferral(peerId: string): boolean {
    return this.#deferredPeers.delete(peerId);
  }
}
