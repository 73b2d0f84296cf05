import { setTimeout } from "node:timers/promises";
import type { Logger } from "@lyman/common";
import { isOutage, reasonOf } from "./session.ts";

const FIRST_WAIT_MS = 200;
const LONGEST_WAIT_MS = 5000;
/** A try that lasted so long had got going, so its failure is news. */
const SETTLED_MS = 30_000;

/** Tries again after each outage. Rejects with any other error, when the signal says stop, and when its patience is up. */
export async function retryOutages<T>(
  logger: Logger,
  signal: AbortSignal,
  attempt: () => Promise<T>,
  patienceMs = Number.POSITIVE_INFINITY,
): Promise<T> {
  const giveUpAt = performance.now() + patienceMs;
  let [waitMs, lastReason] = [FIRST_WAIT_MS, ""];
  for (;;) {
    const startedAt = performance.now();
    try {
      return await attempt();
    } catch (error) {
      if (signal.aborted || !isOutage(error) || performance.now() > giveUpAt) throw error;
      if (performance.now() - startedAt > SETTLED_MS) [waitMs, lastReason] = [FIRST_WAIT_MS, ""];
      if (reasonOf(error) !== lastReason) logger.warn({ reason: reasonOf(error) }, "interrupted; trying again");
      lastReason = reasonOf(error);
    }
    await setTimeout(waitMs, undefined, { signal });
    waitMs = Math.min(2 * waitMs, LONGEST_WAIT_MS);
  }
}
