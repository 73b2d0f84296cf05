import { setTimeout } from "node:timers/promises";

/** An exponential backoff. */
export interface Backoff {
  firstMs: number;
  maxMs: number;
  /** 2 by default. */
  factor?: number;
}

/** Returns the delay before the next attempt. `failures` counts consecutive failures, starting at 1. */
export function backoffMs({ firstMs, maxMs, factor = 2 }: Backoff, failures: number): number {
  return Math.min(firstMs * factor ** (failures - 1), maxMs);
}

export interface RetryOptions {
  backoff: Backoff;
  /** `failures` counts consecutive failures, starting at 1. */
  shouldRetry(error: unknown, failures: number): boolean;
  /** Called before each delay. */
  onRetry?(error: unknown, failures: number): void;
  /** Returns the delay that the error asks for, as with Retry-After. The delay is capped at `backoff.maxMs`. */
  minDelayMs?(error: unknown): number;
  /** An attempt that fails after running this long had been working, so the backoff starts over. */
  resetAfterMs?: number;
  /** Aborting stops the retries. If `retry` is waiting between attempts, it rejects at once. */
  signal?: AbortSignal;
}

/** Calls `attempt` until it succeeds. Rejects with the first error for which `shouldRetry` returns false. */
export async function retry<T>(attempt: () => Promise<T>, options: RetryOptions): Promise<T> {
  const { backoff, shouldRetry, onRetry, minDelayMs, resetAfterMs = Number.POSITIVE_INFINITY, signal } = options;
  for (let failures = 1; ; failures++) {
    const startedAt = performance.now();
    try {
      return await attempt();
    } catch (error) {
      if (performance.now() - startedAt > resetAfterMs) failures = 1;
      if (signal?.aborted || !shouldRetry(error, failures)) throw error;
      onRetry?.(error, failures);
      const delayMs = Math.max(backoffMs(backoff, failures), Math.min(minDelayMs?.(error) ?? 0, backoff.maxMs));
      await setTimeout(delayMs, undefined, { signal });
    }
  }
}
