import { setTimeout } from "node:timers/promises";
import { Queue } from "@lyman/common/queue";
import { retry } from "@lyman/common/retry";
import { HubError } from "@lyman/protocol";

const MAX_CONCURRENCY = 32;
const MIN_DELAY_MS = 100;
const MAX_DELAY_MS = 30_000;
/** The attempts that a read gets during an outage. A rate limit is retried without end. */
const MAX_ATTEMPTS = 3;
/** A retry needs no delay of its own, because all reads wait out one shared delay. */
const NO_BACKOFF = { firstMs: 0, maxMs: 0 };

const isRateLimit = (error: unknown): error is HubError => error instanceof HubError && error.reason === "rate_limited";
const isOutage = (error: unknown): boolean => error instanceof HubError && error.errCode.startsWith("unavailable");

/** Paces reads from one server. A rate limit pauses all reads and cuts concurrency to 1; successes restore it. */
export class Throttle {
  readonly #queue = new Queue(MAX_CONCURRENCY);
  readonly #onLimited: (rejection: HubError) => void;
  /** The concurrency limit. It is fractional, so that it takes about n successes to go from n to n + 1. */
  #concurrency = MAX_CONCURRENCY;
  #delayMs = MIN_DELAY_MS;
  #resumeAt = 0;

  constructor(onLimited: (rejection: HubError) => void) {
    this.#onLimited = onLimited;
  }

  run<T>(call: () => Promise<T>, signal: AbortSignal): Promise<T> {
    let [outages, hasStartedDelay] = [0, false];
    const attempt = async (): Promise<T> => {
      const waitMs = this.#resumeAt - performance.now();
      if (waitMs > 0) await setTimeout(waitMs, undefined, { signal });
      // Slow down here and not in `onRetry`, because the queue starts the next read as soon as this attempt ends.
      const reply = await call().catch((error) => {
        hasStartedDelay = isRateLimit(error) && this.#slowDown();
        throw error;
      });
      this.#speedUp();
      return reply;
    };
    return retry(() => this.#queue.add(attempt), {
      backoff: NO_BACKOFF,
      shouldRetry: (error) => isRateLimit(error) || (isOutage(error) && ++outages < MAX_ATTEMPTS),
      onRetry: (error) => hasStartedDelay && this.#onLimited(error as HubError),
      signal,
    });
  }

  #speedUp(): void {
    this.#concurrency = Math.min(this.#concurrency + 1 / this.#concurrency, MAX_CONCURRENCY);
    this.#queue.concurrency = Math.floor(this.#concurrency);
    this.#delayMs = Math.max(0.9 * this.#delayMs, MIN_DELAY_MS);
  }

  /** Pauses all reads. Returns false if already paused, as when several reads in flight hit the same rate limit. */
  #slowDown(): boolean {
    this.#queue.concurrency = this.#concurrency = 1;
    if (performance.now() < this.#resumeAt) return false;
    this.#resumeAt = performance.now() + this.#delayMs;
    this.#delayMs = Math.min(2 * this.#delayMs, MAX_DELAY_MS);
    return true;
  }
}
