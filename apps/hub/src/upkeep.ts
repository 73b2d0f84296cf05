import type { Storage } from "@lyman/storage";
import type { ChainFollower } from "./follow-chain.ts";

const INTERVAL_MS = 60_000;

/** Runs the chores that the passing of time calls for. Returns what stops it. */
export function startUpkeep(storage: Storage, chain: ChainFollower, eventRetentionMs: number): () => void {
  let isBusy = false;
  async function run(): Promise<void> {
    if (isBusy) return;
    isBusy = true;
    await storage.finishRevocations();
    // While we are behind the chain, a rent may have been renewed without our knowing.
    if (chain.isCurrent) await storage.pruneExpired();
    await storage.trimEvents(eventRetentionMs);
    isBusy = false;
  }
  void chain.caughtUp.then(run);
  const timer = setInterval(run, Math.min(INTERVAL_MS, eventRetentionMs));
  return () => clearInterval(timer);
}
