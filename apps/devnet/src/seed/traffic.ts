import type { Clock } from "@lyman/common";
import { runPeriodically } from "@lyman/common/periodic";
import type { Queue } from "@lyman/common/queue";
import type { Revertible } from "@lyman/common/snapshots";
import { toFarcasterTime } from "@lyman/protocol";
import type { DevSigner } from "../accounts.ts";
import { loggerOf } from "../logger.ts";
import { Conversation } from "./conversation.ts";
import { type Importer, load } from "./load.ts";
import { Random } from "./random.ts";

const TICK_MS = 100;
/** After a stall, only this much of the lost time is made up for, so that no backlog grows. */
const MAX_BACKLOG_SECONDS = 1;
const WARNING_INTERVAL_MS = 60_000;

interface TrafficParts extends Revertible {
  hubs: readonly Importer[];
  clock: Clock;
  /** Each batch is a task of this queue, so that none straddles a revert. */
  changes: Queue;
}

/**
 * Keeps casts, replies and reactions coming. It sends no follow or profile, which could undo what a user has done.
 * Returns a function that stops it.
 */
export function startTraffic(
  { hubs, clock, changes, snapshots }: TrafficParts,
  perSecond: number,
  { accounts, population }: Record<"accounts" | "population", readonly DevSigner[]>,
): () => Promise<void> {
  // If there is a population, the accounts are left to the developer.
  const authors = population.length > 0 ? population : accounts;
  const known = [...accounts, ...population].map(({ fid }) => fid);
  const conversation = new Conversation(authors, known, new Random("traffic"));
  snapshots?.addStore(async () => ({ restore: async () => conversation.forget() }));
  const logger = loggerOf("traffic");
  let [due, countedAtMs, warnedAtMs] = [0, performance.now(), Number.NEGATIVE_INFINITY];

  async function send(count: number): Promise<void> {
    const timestamp = toFarcasterTime(clock());
    const reason = await load(
      hubs,
      Array.from({ length: count }, () => conversation.next(timestamp)),
    );
    if (!reason || performance.now() - warnedAtMs < WARNING_INTERVAL_MS) return;
    warnedAtMs = performance.now();
    logger.warn({ reason }, "the hubs refuse some of the traffic");
  }

  return runPeriodically("sending traffic", TICK_MS, logger, async () => {
    const nowMs = performance.now();
    // The extra message lets a fraction that is left over count towards the next tick.
    due = Math.min(due + ((nowMs - countedAtMs) / 1000) * perSecond, MAX_BACKLOG_SECONDS * perSecond + 1);
    countedAtMs = nowMs;
    const count = Math.floor(due);
    due -= count;
    if (count > 0) await changes.add(() => send(count));
  });
}
