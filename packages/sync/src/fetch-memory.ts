import { type Clock, HASH_BYTES, type HubError, type MessageLocation, SetId } from "@lyman/protocol";
import { LRUCache } from "lru-cache";

const MAX_REFUSALS = 250_000;
const MAX_FIDS_WITH_NEWS = 50_000;
const MAX_CLAIMS = 32_768;
/** Long enough for an honest peer to deliver. A claim is never renewed, so it is also the most that a liar can delay. */
const CLAIM_MS = 3000;

/** The winner of a conflict may be revoked at any moment, so its loser gets another try sooner. */
const CONFLICT_WAIT = { firstMs: 2000, growth: 2 };
const OTHER_WAIT = { firstMs: 60_000, growth: 4 };
const LONGEST_WAIT_MS = 24 * 60 * 60_000;

export interface Refusal {
  errCode: string;
  message: string;
}

interface Remembered {
  refusal: Refusal;
  /** How much news there had been before the message was judged. */
  newsSeen: number;
  waitMs: number;
  until: number;
}

export const hashKey = (idOrHash: Buffer): string => idOrHash.toString("latin1", idOrHash.length - HASH_BYTES);

/** What not to fetch just now: what is on its way from another peer, and what this peer sent and we refused. */
export class FetchMemory {
  readonly #clock: Clock;
  /** By peer as well, or a forged copy could keep out the real message. */
  readonly #refusals = new LRUCache<string, Remembered>({ maxSize: MAX_REFUSALS, sizeCalculation: () => 1 });
  readonly #latestNews = new LRUCache<number, number>({ maxSize: MAX_FIDS_WITH_NEWS, sizeCalculation: () => 1 });
  /** Two generations, since an LRU would cost every synced message more. */
  #claims = new Map<string, { peerId: string; until: number }>();
  #olderClaims = this.#claims;
  #newsCount = 0;
  #lastRefusal: Refusal | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get newsCount(): number {
    return this.#newsCount;
  }

  /** The fid has gained or lost a key, storage or a name, so what it was refused deserves another try. */
  noteNews(fid: number): void {
    this.#latestNews.set(fid, ++this.#newsCount);
  }

  refusalOf(peerId: string, { fid, hash }: MessageLocation): Refusal | undefined {
    const known = this.#refusals.size > 0 ? this.#refusals.get(peerId + hashKey(hash)) : undefined;
    const stands = known && this.#clock() < known.until && (this.#latestNews.get(fid) ?? 0) <= known.newsSeen;
    return stands ? known.refusal : undefined;
  }

  /** News cannot foresee every change, so a refusal also lapses, ever more slowly. */
  remember(peerId: string, { hash, set }: MessageLocation, { errCode, message }: HubError, newsSeen: number): void {
    const isConflict = errCode === "bad_request.conflict";
    // An address or a name may be freed by another fid, of which we would hear nothing.
    if (isConflict && (set === SetId.Verifications || set === SetId.UsernameProofs)) return;
    if (errCode.startsWith("unavailable")) return;
    const key = peerId + hashKey(hash);
    const { firstMs, growth } = isConflict ? CONFLICT_WAIT : OTHER_WAIT;
    const former = this.#refusals.get(key);
    const waitMs = former?.refusal.errCode === errCode ? Math.min(former.waitMs * growth, LONGEST_WAIT_MS) : firstMs;
    // They come in runs, which can share one sentence.
    if (this.#lastRefusal?.message !== message) this.#lastRefusal = { errCode, message };
    this.#refusals.set(key, { refusal: this.#lastRefusal, newsSeen, waitMs, until: this.#clock() + waitMs });
  }

  /** Whether the message may be asked of this peer. */
  claim(peerId: string, key: string): boolean {
    const claim = this.#claims.get(key) ?? this.#olderClaims.get(key);
    if (claim) return claim.peerId === peerId || this.#clock() >= claim.until;
    if (this.#claims.size >= MAX_CLAIMS / 2) [this.#olderClaims, this.#claims] = [this.#claims, new Map()];
    this.#claims.set(key, { peerId, until: this.#clock() + CLAIM_MS });
    return true;
  }
}
