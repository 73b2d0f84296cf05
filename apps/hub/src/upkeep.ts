import { messageOf } from "@lyman/protocol";
import type { ChainFollower } from "./outside/follow-chain.ts";
import { type RecheckOptions, recheckNamesIfDue } from "./outside/recheck-names.ts";

const INTERVAL_MS = 60_000;

export interface UpkeepOptions extends Omit<RecheckOptions, "signal"> {
  chain: ChainFollower;
  eventRetentionMs: number;
}

/** Runs the chores that the passing of time calls for. Returns what stops it. */
export function startUpkeep(options: UpkeepOptions): () => void {
  const { storage, chain, eventRetentionMs, logger } = options;
  const stopping = new AbortController();
  // While we are behind the chain, a rent may have been renewed without our knowing.
  const prune = async (): Promise<void> => (chain.isCurrent() ? storage.pruneExpired() : undefined);
  storage.onPruningDue = () => void prune();

  const chores = [
    () => storage.finishRevocations(),
    prune,
    () => storage.trimEvents(eventRetentionMs),
    () => recheckNamesIfDue({ ...options, signal: stopping.signal }),
  ];
  // Each by itself, so that a long one holds up no other.
  const busy = new Set<unknown>();
  function runIdleChores(): void {
    for (const chore of chores.filter((each) => !busy.has(each) && !stopping.signal.aborted)) {
      busy.add(chore);
      chore()
        .catch((error) => stopping.signal.aborted || logger.error({ reason: messageOf(error) }, "a chore failed"))
        .finally(() => busy.delete(chore));
    }
  }
  void chain.caughtUp.then(runIdleChores);
  const timer = setInterval(runIdleChores, Math.min(INTERVAL_MS, eventRetentionMs));
  return () => {
    stopping.abort();
    clearInterval(timer);
  };
}
