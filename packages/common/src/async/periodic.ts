import { setTimeout } from "node:timers/promises";
import { messageOf } from "../errors.ts";
import type { Logger } from "../logger.ts";
import { type Backoff, backoffMs } from "./retry.ts";

export interface PeriodicOptions {
  /** Called on every failure. Without it, the first failure in a row is logged as "<name> failed; retrying". */
  onFailure?(error: unknown): void;
  /** The delay after a failure, in place of the interval. */
  backoff?: Backoff;
  /** Returns a count that rises as the job progresses. A run that fails after making progress resets the backoff. */
  progress?(): number;
}

/**
 * Runs a job now, and again `intervalMs` after each run ends. Returns a function that stops the job, and resolves once
 * the current run has ended.
 */
export function runPeriodically(
  name: string,
  intervalMs: number,
  logger: Logger,
  job: (signal: AbortSignal) => Promise<unknown>,
  { onFailure, backoff, progress = () => 0 }: PeriodicOptions = {},
): () => Promise<void> {
  const stopping = new AbortController();
  const { signal } = stopping;
  async function loop(): Promise<void> {
    for (let failures = 0; !signal.aborted; ) {
      const before = progress();
      try {
        await job(signal);
        failures = 0;
      } catch (error) {
        if (signal.aborted) return;
        failures = progress() > before ? 1 : failures + 1;
        if (onFailure) onFailure(error);
        else if (failures === 1) logger.warn({ reason: messageOf(error) }, `${name} failed; retrying`);
      }
      const delayMs = backoff && failures > 0 ? backoffMs(backoff, failures) : intervalMs;
      await setTimeout(delayMs, undefined, { signal }).catch(() => {});
    }
  }
  const running = loop();
  return () => {
    stopping.abort();
    return running;
  };
}
