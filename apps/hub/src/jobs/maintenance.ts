import { setTimeout } from "node:timers/promises";
import { messageOf } from "@lyman/common";
import { runPeriodically } from "@lyman/common/periodic";
import { coalesced } from "@lyman/common/queue";
import type { Revertible } from "@lyman/common/snapshots";
import type { ChainFollower } from "../external/follow-chain.ts";
import { type RecheckOptions, recheckNamesIfDue } from "./recheck-names.ts";

const INTERVAL_MS = 60_000;

interface MaintenanceOptions extends Omit<RecheckOptions, "signal">, Revertible {
  chain: ChainFollower;
  eventRetentionMs: number;
}

/** Prunes expired storage only if the hub has every rent, because a missed rent may be a renewal. Never rejects. */
async function pruneIfRentsMatch({ storage, chain, logger }: MaintenanceOptions, signal: AbortSignal): Promise<void> {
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

/** Starts the background jobs. Returns a function that stops them, without waiting for a job that is running. */
export function startMaintenance(options: MaintenanceOptions): () => void {
  const { storage, chain, eventRetentionMs, logger } = options;
  const stopping = new AbortController();
  const { signal } = stopping;
  const prune = coalesced(() => pruneIfRentsMatch(options, signal));
  // Storage emits "due" inside a transaction, so pruning is deferred until the transaction ends.
  storage.pruning.on("due", () => queueMicrotask(prune));

  const jobs = {
    revocations: () => storage.finishRevocations(),
    pruning: async () => (storage.isPruningDue ? prune() : undefined),
    "event trimming": () => storage.trimEvents(eventRetentionMs),
    "ENS recheck": () => recheckNamesIfDue({ ...options, signal }),
  };
  options.snapshots?.addCatchUp(() => jobs.revocations().then(jobs.pruning));
  const intervalMs = Math.min(INTERVAL_MS, eventRetentionMs);
  // The jobs first run when the chain has been read, or after one interval if that takes longer.
  void Promise.race([chain.caughtUp.then(() => true), setTimeout(intervalMs, false, { ref: false })]).then((isRead) => {
    if (signal.aborted) return;
    if (!isRead) void chain.caughtUp.then(prune);
    for (const [job, run] of Object.entries(jobs)) {
      const onFailure = (error: unknown): void =>
        logger.error({ job, reason: messageOf(error) }, "background job failed");
      signal.addEventListener("abort", runPeriodically(job, intervalMs, logger, run, { onFailure }));
    }
  });
  return () => stopping.abort();
}
