import { UnavailableError } from "@lyman/common";
import type { HubEvent } from "@lyman/protocol";
import { batchesOf } from "@lyman/sdk";
import { changesIn, identityChangesIn } from "./changes.ts";
import { readIdentities } from "./hub-reader.ts";
import { identify } from "./position.ts";
import type { Run } from "./run.ts";
import { isSelected, listScope } from "./selection.ts";

const MAX_BATCH_EVENTS = 1000;
/** How often an idle stream wakes to check its connection and update its metrics. */
const TICK_MS = 1000;
const REORG_CHECK_MS = 60_000;
/** A hub undoes up to 4,096 blocks in a reorg, which is under three hours, and emits no event for that. */
const REORG_SECONDS = 3 * 3600;

async function applyBatch<Rows>(
  { target, hub, selection, position, deletions }: Run<Rows>,
  events: HubEvent[],
  last: HubEvent,
): Promise<void> {
  const changes = changesIn(events)
    .filter(({ rows: message }) => isSelected(selection, message.data?.fid ?? 0))
    .map((change) => ({ ...change, rows: target.rowsOf(change.rows) }));
  const fids = identityChangesIn(events).filter((fid) => isSelected(selection, fid));
  const identities = await readIdentities(hub, fids);
  Object.assign(position, { nextEventId: last.id + 1, lastEvent: identify(last) });
  await deletions.inStream("an event of the hub has replaced or removed them", async (tx) => {
    const deleted = fids.length > 0 ? await target.writeIdentities(tx, identities, listScope(fids)) : {};
    await target.writeChanges(tx, changes);
    await target.savePosition(tx, position);
    return deleted;
  });
}

/** Returns the block time after which a reorg may still undo chain events. */
async function reorgHorizon<Rows>({ target }: Run<Rows>): Promise<number> {
  return (await target.latestBlockTime()) - REORG_SECONDS;
}

/**
 * Rereads the fids that have chain events after the horizon, and returns the next horizon. While the hub is not ready,
 * returns the same horizon, so that no block goes unchecked.
 */
async function checkForReorgs<Rows>(run: Run<Rows>, horizon: number): Promise<number> {
  const { target, hub, selection, deletions } = run;
  if (!(await hub.client.getStatus()).isReady) return horizon;
  const fids = (await target.fidsWithChainEventsAfter(horizon)).filter((fid) => isSelected(selection, fid));
  while (fids.length > 0) {
    const some = fids.splice(0, MAX_BATCH_EVENTS);
    const identities = await readIdentities(hub, some);
    await deletions.inStream("the hub has dropped them, as after a reorg", (tx) =>
      target.writeIdentities(tx, identities, listScope(some)),
    );
  }
  return reorgHorizon(run);
}

/** Applies the hub's events as they come. Resolves only when the signal aborts. */
export async function stream<Rows>(run: Run<Rows>, reorgCheckMs = REORG_CHECK_MS): Promise<void> {
  const { target, hub, position, progress, signal } = run;
  const { eventLogId } = position;
  let horizon = await reorgHorizon(run);
  // Do not reconnect here: another hub may answer at the address, so the caller must check the position again.
  const interrupt = (cause: unknown): never => {
    throw new UnavailableError("the hub's stream", cause);
  };
  const onGap = (): never => interrupt("it no longer has the next events");
  // No rewind is sure to go back far enough, so a backfill follows a change of log instead.
  const onLogChange = (): never => interrupt("it has another event log now");
  const options = { signal, eventLogId, rewindMs: 0, onGap, onLogChange, onRetry: interrupt };
  const subscription = hub.client.subscribe({ fromId: position.nextEventId }, options);
  let checkAt = performance.now() + reorgCheckMs;
  try {
    for await (const events of batchesOf(subscription as AsyncIterable<HubEvent>, MAX_BATCH_EVENTS, TICK_MS)) {
      const last = events.at(-1);
      if (last) await applyBatch(run, events, last);
      else await target.whileIdle?.();
      await progress.noteApplied(events.length, position.nextEventId);
      if (performance.now() < checkAt) continue;
      horizon = await checkForReorgs(run, horizon);
      checkAt = performance.now() + reorgCheckMs;
    }
  } finally {
    subscription.close();
  }
}
