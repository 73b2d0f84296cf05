import { UnavailableError } from "@lyman/common";
import type { HubEvent } from "@lyman/protocol";
import { batchesOf } from "@lyman/sdk";
import { oneRow, rowsOf } from "@lyman/sql/session";
import { sql } from "kysely";
import { Changes } from "./changes.ts";
import { readIdentities } from "./hub-reader.ts";
import { saveLastEvent, savePosition } from "./position.ts";
import { isSelected, listScope } from "./rows/selection.ts";
import { writeIdentities, writeMessages } from "./rows/write.ts";
import type { Run } from "./run.ts";

const MAX_BATCH_EVENTS = 1000;
/** How often an idle stream wakes to check its connection and update its metrics. */
const TICK_MS = 1000;
const REORG_CHECK_MS = 60_000;

async function applyBatch(
  { session, hub, selection, position, deletions }: Run,
  events: HubEvent[],
  last: HubEvent,
): Promise<void> {
  const changes = new Changes(selection, events);
  const fids = [...changes.fids];
  const identities = await readIdentities(hub, fids);
  await deletions.inStream(session, "an event of the hub has replaced or removed them", async (tx) => {
    const deleted = fids.length > 0 ? await writeIdentities(tx, identities, listScope(fids)) : {};
    await writeMessages(tx, changes.merged, changes.ended);
    await savePosition(tx, { ...position, next_event_id: last.id + 1 });
    await saveLastEvent(tx, position, last);
    return deleted;
  });
  position.next_event_id = last.id + 1;
}

/**
 * Returns the horizon: the block time after which a reorg may still undo chain events. A hub undoes up to 4,096 blocks
 * (under three hours) and emits no event. Future-dated events are ignored, as they would push the horizon too far
 * ahead.
 */
async function reorgHorizon({ session }: Run): Promise<string> {
  const { horizon } = await oneRow(
    session,
    sql<{ horizon: string }>`select coalesce(max(block_timestamp) - interval '3 hours', '-infinity')::text as horizon
      from chain_events where block_timestamp <= now()`,
  );
  return horizon;
}

/**
 * Rereads the fids that have chain events after the horizon, and returns the next horizon. While the hub is not ready,
 * returns the same horizon, so that no block goes unchecked.
 */
async function checkForReorgs(run: Run, horizon: string): Promise<string> {
  const { session, hub, selection, deletions } = run;
  if (!(await hub.client.getStatus()).isReady) return horizon;
  const recent = await rowsOf(
    session,
    sql<{ fid: number }>`select distinct fid from chain_events where block_timestamp > ${horizon}::timestamptz`,
  );
  const fids = recent.map(({ fid }) => fid).filter((fid) => isSelected(selection, fid));
  while (fids.length > 0) {
    const some = fids.splice(0, MAX_BATCH_EVENTS);
    const identities = await readIdentities(hub, some);
    await deletions.inStream(session, "the hub has dropped them, as after a reorg", (tx) =>
      writeIdentities(tx, identities, listScope(some)),
    );
  }
  return reorgHorizon(run);
}

/** Applies the hub's events as they come. Resolves only when the signal aborts. */
export async function stream(run: Run, reorgCheckMs = REORG_CHECK_MS): Promise<void> {
  const { session, hub, position, eventLogId, progress, signal } = run;
  let horizon = await reorgHorizon(run);
  // Do not reconnect here: another hub may answer at the address, so the caller must check the position again.
  const interrupt = (cause: unknown): never => {
    throw new UnavailableError("the hub's stream", cause);
  };
  const onGap = (): never => interrupt("it no longer has the next events");
  // No rewind is sure to go back far enough, so a backfill follows a change of log instead.
  const onLogChange = (): never => interrupt("it has another event log now");
  const options = { signal, eventLogId, rewindMs: 0, onGap, onLogChange, onRetry: interrupt };
  const subscription = hub.client.subscribe({ fromId: position.next_event_id }, options);
  let checkAt = performance.now() + reorgCheckMs;
  try {
    for await (const events of batchesOf(subscription as AsyncIterable<HubEvent>, MAX_BATCH_EVENTS, TICK_MS)) {
      const last = events.at(-1);
      if (last) await applyBatch(run, events, last);
      // The partition's lock is lost with the connection, so even an idle stream must check that it is still connected.
      else await sql`select`.execute(session);
      await progress.noteApplied(events.length, position.next_event_id);
      if (performance.now() < checkAt) continue;
      horizon = await checkForReorgs(run, horizon);
      checkAt = performance.now() + reorgCheckMs;
    }
  } finally {
    subscription.close();
  }
}
