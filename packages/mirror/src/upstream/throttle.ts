import { setTimeout } from "node:timers/promises";
import { HubError } from "@lyman/protocol";

const MAX_CALLS_AT_ONCE = 32;
const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 30_000;
/** For an outage. A rate limit is waited out, however long it takes. */
const MAX_TRIES = 3;

export class RateLimited extends HubError {}

/** Paces the reads from one server. A rate limit pauses them all, and leaves one at a time; successes win the rest back. */
export class Throttle {
  readonly #waiting: (() => void)[] = [];
  readonly #onLimited: (rejection: HubError) => void;
  #allowed = MAX_CALLS_AT_ONCE;
  #running = 0;
  #pauseMs = FIRST_PAUSE_MS;
  #pausedUntil = 0;

  constructor(onLimited: (rejection: HubError) => void) {
    this.#onLimited = onLimited;
  }

  async run<T>(call: () => Promise<T>, signal: AbortSignal): Promise<T> {
    for (let outages = 0; ; ) {
      await this.#takeTurn();
      try {
        const waitMs = this.#pausedUntil - performance.now();
        if (waitMs > 0) await setTimeout(waitMs, undefined, { signal });
        const reply = await call();
        this.#speedUp();
        return reply;
      } catch (error) {
        if (error instanceof RateLimited) this.#slowDown(error);
        else if (!(error instanceof HubError && error.errCode.startsWith("unavailable")) || ++outages === MAX_TRIES)
          throw error;
      } finally {
        this.#running--;
        this.#letOthersIn();
      }
    }
  }

  #takeTurn(): Promise<void> {
    return new Promise((resolve) => {
      this.#waiting.push(resolve);
      this.#letOthersIn();
    });
  }

  #letOthersIn(): void {
    while (this.#waiting.length > 0 && this.#running + 1 <= this.#allowed) {
      this.#running++;
      this.#waiting.shift()?.();
    }
  }

  #speedUp(): void {
    this.#allowed = Math.min(this.#allowed + 1 / this.#allowed, MAX_CALLS_AT_ONCE);
    this.#pauseMs = Math.max(0.9 * this.#pauseMs, FIRST_PAUSE_MS);
  }

  #slowDown(rejection: HubError): void {
    this.#allowed = 1;
    // The calls that were under way met the same limit.
    if (performance.now() < this.#pausedUntil) return;
    this.#onLimited(rejection);
    this.#pausedUntil = performance.now() + this.#pauseMs;
    this.#pauseMs = Math.min(2 * this.#pauseMs, LONGEST_PAUSE_MS);
  }
}
