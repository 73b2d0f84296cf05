import { messageOf } from "@lyman/common";
import type { ChainFollower } from "../external/follow-chain.ts";
import { type RecheckOptions, recheckNamesIfDue } from "./recheck-names.ts";

const INTERVAL_MS = 60_000;

export interface MaintenanceOptions extends Omit<RecheckOptions, "signal"> {
  chain: ChainFollower;
  eventRetentionMs: number;
}

/**
 * Gives what prunes expired storage, once the hub knows of every rent. One that it has yet to read, or has missed, may
 * be a renewal. Calls that come while it runs share one further run, and none rejects.
 */
function verifiedPruning({ storage, chain, logger }: MaintenanceOptions, signal: AbortSignal): () => Promise<void> {
  let running = Promise.resolve();
  let isQueued = false;
  async function run(): Promise<void> {
    isQueued = false;
    if (signal.aborted || !chain.isCurrent()) return;
    const reason = await (chain.audit?.verifyRents() ?? Promise.resolve(true)).then(
      (isVerified) => (isVerified ? undefined : "a rent may have been missed"),
      messageOf,
    );
    if (signal.aborted) return;
    if (reason === undefined) await storage.pruneExpired();
    else if (storage.isPruningDue)
      logger.warn({ reason }, "postponed pruning until the hub's rents match the contract's");
  }
  return () => {
    if (!isQueued) running = running.then(run);
    isQueued = true;
    return running;
  };
}

/** Runs the chores that the passing of time calls for. Returns what stops it. */
export function startMaintenance(options: MaintenanceOptions): () => void {
  const { storage, chain, eventRetentionMs, logger } = options;
  const stopping = new AbortController();
  const prune = verifiedPruning(options, stopping.signal);
  storage.onPruningDue = () => void prune();

  const chores = [
    () => storage.finishRevocations(),
    async () => (storage.isPruningDue ? prune() : undefined),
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
