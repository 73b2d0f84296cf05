import { setTimeout } from "node:timers/promises";

const MAX_RETRY_DELAY_MS = 30_000;

export interface PollOptions {
  pollMs: number;
  signal: AbortSignal;
  attempt(): Promise<void>;
  /** How far the work has got. An attempt that fails after making headway does not lengthen the wait. */
  position(): number;
  onFailure(error: unknown): void;
}

/** Attempts again and again until the signal says stop, waiting longer after each failure. */
export async function poll({ pollMs, signal, attempt, position, onFailure }: PollOptions): Promise<void> {
  for (let failures = 0; !signal.aborted; ) {
    const before = position();
    try {
      await attempt();
      failures = 0;
    } catch (error) {
      if (signal.aborted) return;
      failures = position() > before ? 1 : failures + 1;
      onFailure(error);
    }
    await setTimeout(Math.min(pollMs * 1.5 ** failures, MAX_RETRY_DELAY_MS), undefined, { signal }).catch(() => {});
  }
}
