import { type Logger, messageOf } from "@lyman/common";
import { lruCache } from "@lyman/common/lru";
import { runPeriodically } from "@lyman/common/periodic";
import { type Backoff, backoffMs } from "@lyman/common/retry";

const MAX_SOURCES = 64;
const MAX_HINTS_PER_SOURCE = 512;
const MAX_BACKOFFS = 50_000;
const TICK_MS = 250;

/** A chain event or an fname that this hub may have missed, judging by a peer's data. */
export interface Hint {
  /** Identifies the hint, for deduplication and backoff. */
  key: string;
  /** Whether the hub still lacks the record. Reads local data only. */
  isStillNeeded(): boolean;
  /** Queries the hub's own RPC or fname registry. Resolves to true if the query found a new record. */
  follow(): Promise<boolean>;
}

interface Rate {
  burst: number;
  refillMs: number;
}

interface HintLimits {
  /** The limit across all peers. Peer ids are free to create, so only this limit bounds the cost of false hints. */
  total: Rate;
  perSource: Rate;
  /** How long a hint waits before it is followed, because the peer may be only a moment ahead of this hub. */
  delayMs: number;
  backoff: Backoff;
}

const LIMITS: HintLimits = {
  total: { burst: 30, refillMs: 6000 },
  perSource: { burst: 10, refillMs: 15_000 },
  delayMs: 1000,
  backoff: { firstMs: 10_000, maxMs: 60 * 60_000 },
};

class TokenBucket {
  readonly #rate: Rate;
  #tokens: number;
  #filledAt: number;

  constructor(rate: Rate, now: number) {
    this.#rate = rate;
    this.#tokens = rate.burst;
    this.#filledAt = now;
  }

  hasToken(now: number): boolean {
    this.#tokens = Math.min(this.#rate.burst, this.#tokens + (now - this.#filledAt) / this.#rate.refillMs);
    this.#filledAt = now;
    return this.#tokens >= 1;
  }

  spend(): void {
    this.#tokens--;
  }
}

interface Source {
  tokens: TokenBucket;
  /** Oldest first. */
  hints: Map<string, { hint: Hint; dueAt: number }>;
}

/**
 * Follows hints one at a time, under a rate limit. Only a hint that finds nothing costs a token, so an honest peer can
 * repair any number of events without waiting. The next source is picked at random, so dishonest peers can delay an
 * honest peer but cannot starve it.
 */
export class HintQueue {
  readonly #limits: HintLimits;
  readonly #logger: Logger;
  readonly #now: () => number;
  readonly #tokens: TokenBucket;
  readonly #sources = lruCache<string, Source>(MAX_SOURCES);
  readonly #backoffs = lruCache<string, { failures: number; until: number }>(MAX_BACKOFFS);

  /** @param now Monotonic, in milliseconds. */
  constructor(logger: Logger, limits = LIMITS, now = (): number => performance.now()) {
    this.#limits = limits;
    this.#logger = logger;
    this.#now = now;
    this.#tokens = new TokenBucket(limits.total, now());
  }

  get depth(): number {
    return [...this.#sources.values()].reduce((sum, { hints }) => sum + hints.size, 0);
  }

  /** Drops the hint if its source's queue is full. The next sync with that peer produces the hint again. */
  add(sourceId: string, hint: Hint): void {
    if (this.#isBackedOff(hint)) return;
    const source = this.#sources.get(sourceId) ?? {
      tokens: new TokenBucket(this.#limits.perSource, this.#now()),
      hints: new Map(),
    };
    if (source.hints.has(hint.key) || source.hints.size >= MAX_HINTS_PER_SOURCE || !hint.isStillNeeded()) return;
    source.hints.set(hint.key, { hint, dueAt: this.#now() + this.#limits.delayMs });
    this.#sources.set(sourceId, source);
  }

  /** Returns a function that stops the queue. */
  start(): () => Promise<void> {
    return runPeriodically("following hints", TICK_MS, this.#logger, (signal) => this.followDueHints(signal));
  }

  /** Resolves once no hint is due, or the budget is spent. */
  async followDueHints(signal?: AbortSignal): Promise<void> {
    while (!signal?.aborted && this.#tokens.hasToken(this.#now())) {
      const ready = [...this.#sources.values()].filter((source) => this.#isReady(source));
      const source = ready[Math.floor(Math.random() * ready.length)];
      if (!source) return;
      // A source keeps its turn for as long as its hints are useful.
      while (!signal?.aborted && this.#isReady(source) && (await this.#followFirst(source)));
    }
  }

  #isReady({ hints, tokens }: Source): boolean {
    const [first] = hints.values();
    return !!first && first.dueAt <= this.#now() && tokens.hasToken(this.#now());
  }

  /** Resolves to false if the hint found nothing, which costs a token and starts a backoff. */
  async #followFirst({ hints, tokens }: Source): Promise<boolean> {
    const [{ hint }] = hints.values() as unknown as [{ hint: Hint }];
    hints.delete(hint.key);
    try {
      if (this.#isBackedOff(hint) || !hint.isStillNeeded() || (await hint.follow())) return true;
    } catch (error) {
      this.#logger.debug({ reason: messageOf(error) }, "could not follow a peer's hint");
    }
    tokens.spend();
    this.#tokens.spend();
    const failures = (this.#backoffs.get(hint.key)?.failures ?? 0) + 1;
    this.#backoffs.set(hint.key, { failures, until: this.#now() + backoffMs(this.#limits.backoff, failures) });
    return false;
  }

  #isBackedOff({ key }: Hint): boolean {
    return this.#now() < (this.#backoffs.get(key)?.until ?? 0);
  }
}
