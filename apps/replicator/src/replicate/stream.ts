import type { HubEvent } from "@lyman/protocol";
import { batchesOf } from "@lyman/sdk";
import { Unavailable } from "@lyman/service";
import { sql } from "kysely";
import { rowsOf } from "../postgres.ts";
import { Changes } from "./changes.ts";
import { readIdentities } from "./hub-reader.ts";
import { savePosition } from "./position.ts";
import type { Run } from "./run.ts";
import { isSelected, listScope } from "./selection.ts";
import { writeIdentities, writeMessages } from "./write.ts";

const MAX_BATCH_EVENTS = 1000;
/** How often a quiet stream looks up from its wait. */
const TICK_MS = 1000;
const REORG_CHECK_MS = 60_000;

async function applyBatch(
  { session, hub, selection, position }: Run,
  events: HubEvent[],
  nextEventId: number,
): Promise<void> {
  const changes = new Changes(selection, events);
  const fids = [...changes.fids];
  const identities = await readIdentities(hub, fids);
  await session.transaction().execute(async (tx) => {
    if (fids.length > 0) await writeIdentities(tx, identities, listScope(fids));
    await writeMessages(tx, changes.merged, changes.ended);
    await savePosition(tx, { ...position, next_event_id: nextEventId });
  });
  position.next_event_id = nextEventId;
}

/** A hub undoes a reorg of up to 4,096 blocks, which is under three hours, and logs no event for it. */
async function checkForReorgs(run: Run): Promise<void> {
  const recent = await rowsOf(
    run.session,
    sql<{ fid: number }>`select distinct fid from chain_events
      where block_timestamp > (select max(block_timestamp) from chain_events where block_timestamp <= now()) - interval '3 hours'`,
  );
  const fids = recent.map(({ fid }) => fid).filter((fid) => isSelected(run.selection, fid));
  while (fids.length > 0) {
    const some = fids.splice(0, MAX_BATCH_EVENTS);
    const identities = await readIdentities(run.hub, some);
    await run.session.transaction().execute((tx) => writeIdentities(tx, identities, listScope(some)));
  }
}

/** Resolves only when the signal says stop. */
export async function stream(run: Run, reorgCheckMs = REORG_CHECK_MS): Promise<void> {
  const { session, hub, position, progress, signal } = run;
  // The hub may come back as another one, so a break is for the caller to deal with.
  const interrupt = (cause: unknown): never => {
    throw new Unavailable("the hub's stream", cause);
  };
  const onGap = (): never => interrupt("it no longer has the next events");
  const subscription = hub.client.subscribe({ fromId: position.next_event_id }, { signal, onGap, onRetry: interrupt });
  let checkAt = performance.now() + reorgCheckMs;
  try {
    for await (const events of batchesOf(subscription as AsyncIterable<HubEvent>, MAX_BATCH_EVENTS, TICK_MS)) {
      const last = events.at(-1);
      if (last) await applyBatch(run, events, last.id + 1);
      // The partition's lock goes with the connection, so even a quiet stream must know that it still has that.
      else await sql`select`.execute(session);
      await progress.noteApplied(events.length, position.next_event_id);
      if (performance.now() < checkAt) continue;
      await checkForReorgs(run);
      checkAt = performance.now() + reorgCheckMs;
    }
  } finally {
    subscription.close();
  }
}
