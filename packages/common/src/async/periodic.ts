import { setTimeout } from "node:timers/promises";
import { messageOf } from "../errors.ts";
import type { Logger } from "../logger.ts";

/** Runs a chore now and after each pause, whether or not it failed. Gives what stops it. */
export function runPeriodically(
  what: string,
  pauseMs: number,
  logger: Logger,
  chore: (signal: AbortSignal) => Promise<unknown>,
): () => Promise<void> {
  const stopping = new AbortController();
  const { signal } = stopping;
  const running = (async () => {
    for (let wasFailing = false; !signal.aborted; ) {
      try {
        await chore(signal);
        wasFailing = false;
      } catch (error) {
        if (!wasFailing && !signal.aborted) logger.warn({ reason: messageOf(error) }, `${what} failed; trying again`);
        wasFailing = true;
      }
      await setTimeout(pauseMs, undefined, { signal }).catch(() => {});
    }
  })();
  return () => {
    stopping.abort();
    return running;
  };
}
