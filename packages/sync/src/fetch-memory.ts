import { type Clock, HASH_BYTES, type HubError } from "@lyman/protocol";
import { LRUCache } from "lru-cache";
import type { About } from "./parties.ts";

const MAX_REFUSALS = 250_000;
const MAX_SUBJECTS_WITH_NEWS = 50_000;
const MAX_CLAIMS = 32_768;
const MAX_PEERS = 1000;
/** Long enough for an honest peer to deliver. */
const CLAIM_MS = 3000;

const DAY_MS = 24 * 60 * 60_000;
const USUAL_WAIT = { firstMs: 60_000, growth: 4, longestMs: DAY_MS };
/** The winner of a conflict may be revoked at any moment, so its loser gets another try sooner. */
const CONFLICT_WAIT = { firstMs: 2000, growth: 2, longestMs: DAY_MS };
const CONTESTED_WAIT = { ...CONFLICT_WAIT, longestMs: 30_000 };

function waitFor(errCode: string, { isContested }: About): typeof USUAL_WAIT {
  if (errCode !== "bad_request.conflict") return USUAL_WAIT;
  return isContested ? CONTESTED_WAIT : CONFLICT_WAIT;
}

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
  readonly #latestNews = new LRUCache<number, number>({ maxSize: MAX_SUBJECTS_WITH_NEWS, sizeCalculation: () => 1 });
  /** Two generations, since an LRU would cost every synced message more. */
  #claims = new Map<string, { peerId: string; until: number }>();
  #olderClaims = this.#claims;
  readonly #passedOver = new LRUCache<string, true>({ max: MAX_PEERS });
  #newsCount = 0;
  #lastRefusal: Refusal | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get newsCount(): number {
    return this.#newsCount;
  }

  /** Something that its messages rest on has changed, so those that were refused deserve another try. */
  noteNews(subject: number): void {
    this.#latestNews.set(subject, ++this.#newsCount);
  }

  refusalOf(peerId: string, id: Buffer, { subject }: About): Refusal | undefined {
    const known = this.#refusals.size > 0 ? this.#refusals.get(peerId + hashKey(id)) : undefined;
    const stands = known && this.#clock() < known.until && !this.#hasNews(subject, known);
    return stands ? known.refusal : undefined;
  }

  /** News cannot foresee every change, so a refusal also lapses, ever more slowly. */
  remember(peerId: string, id: Buffer, about: About, { errCode, message }: HubError, newsSeen: number): void {
    if (errCode.startsWith("unavailable")) return;
    const key = peerId + hashKey(id);
    const { firstMs, growth, longestMs } = waitFor(errCode, about);
    const former = this.#refusals.get(key);
    // What news sets off, such as a revocation, may not have finished yet, so the waits start afresh.
    const isRepeat = former?.refusal.errCode === errCode && !this.#hasNews(about.subject, former);
    const waitMs = isRepeat ? Math.min(former.waitMs * growth, longestMs) : firstMs;
    // They come in runs, which can share one sentence.
    if (this.#lastRefusal?.message !== message) this.#lastRefusal = { errCode, message };
    this.#refusals.set(key, { refusal: this.#lastRefusal, newsSeen, waitMs, until: this.#clock() + waitMs });
  }

  /** Whether the message may be asked of this peer. */
  claim(peerId: string, key: string): boolean {
    const claim = this.#claims.get(key) ?? this.#olderClaims.get(key);
    if (claim) {
      const isFree = claim.peerId === peerId || this.#clock() >= claim.until;
      if (!isFree) this.#passedOver.set(peerId, true);
      return isFree;
    }
    if (this.#claims.size >= MAX_CLAIMS / 2) [this.#olderClaims, this.#claims] = [this.#claims, new Map()];
    this.#claims.set(key, { peerId, until: this.#clock() + CLAIM_MS });
    return true;
  }

  /** Whether the peer's last sync gave way to a claim. Then this one need not, so a liar can delay a message only once. */
  takeTurn(peerId: string): boolean {
    return this.#passedOver.delete(peerId);
  }

  #hasNews(subject: number, { newsSeen }: Remembered): boolean {
    return (this.#latestNews.get(subject) ?? 0) > newsSeen;
  }
}
