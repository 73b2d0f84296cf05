import type { Logger } from "@lyman/common";
import { retry } from "@lyman/common/retry";
import { isOutage, reasonOf } from "./session.ts";

const BACKOFF = { firstMs: 200, maxMs: 5000 };
/** An attempt that lasted this long was healthy, so its failure is logged and restarts the backoff. */
const HEALTHY_ATTEMPT_MS = 30_000;

/** Retries after each outage. Rejects on any other error, when the signal aborts, and once the timeout has passed. */
export function retryOutages<T>(
  logger: Logger,
  signal: AbortSignal,
  attempt: () => Promise<T>,
  timeoutMs = Number.POSITIVE_INFINITY,
): Promise<T> {
  const deadline = performance.now() + timeoutMs;
  const shouldRetry = (error: unknown): boolean => isOutage(error) && performance.now() <= deadline;
  let lastReason = "";
  function onRetry(error: unknown, failures: number): void {
    const reason = reasonOf(error);
    if (failures === 1 || reason !== lastReason) logger.warn({ reason }, "interrupted; retrying");
    lastReason = reason;
  }
  return retry(attempt, { backoff: BACKOFF, resetAfterMs: HEALTHY_ATTEMPT_MS, shouldRetry, onRetry, signal });
}
