// A partition's progress, which is saved in the same transaction as the rows that it describes.
import { createHash } from "node:crypto";
import { EMPTY, SetupError, toHex, UnavailableError } from "@lyman/common";
import type { HubEvent, HubStatus } from "@lyman/protocol";
import { type HubLink, unlessNotFound } from "@lyman/sdk/hub-link";
import { type Db, holdLock, loadState, rowsOf, saveState } from "@lyman/sql/session";
import { sql } from "kysely";
import { SCHEMA } from "./rows/schema.ts";
import type { Partition, Selection } from "./rows/selection.ts";

/** The first half of an advisory lock's key. The second half is the partition count, which replicators must share. */
const COUNT_LOCKS = 0x4c_79_6d_61;

export interface Position {
  partition: string;
  /** The hub's peer id. Event ids mean nothing on another hub. */
  hub: string;
  /** A hash of the selected fids, to detect a change of selection. */
  fids: string;
  next_event_id: number;
  /** The last backfilled fid, or -1 before the first. Null once the backfill is complete. */
  backfilled_through: number | null;
}

export async function claimPartition(session: Db, { index, count }: Partition): Promise<void> {
  await holdLock(
    session,
    `replica ${index}/${count}`,
    `another replicator is writing partition ${index}/${count} of this database`,
  );
  await sql`select pg_advisory_lock_shared(${COUNT_LOCKS}::int, ${count}::int)`.execute(session);
  const [other] = await rowsOf(
    session,
    sql<{ count: number }>`select objid::int as count from pg_locks
      where locktype = 'advisory' and classid = ${COUNT_LOCKS} and objsubid = 2 and objid <> ${count}
        and database = (select oid from pg_database where datname = current_database())`,
  );
  if (other)
    throw new SetupError(
      `a replicator with ${other.count} partitions is writing this database, and this one has ${count}`,
    );
}

export async function savePosition(tx: Db, position: Position): Promise<void> {
  await sql`insert into lyman_replicas select * from json_populate_record(null::lyman_replicas, ${JSON.stringify(position)})
    on conflict (partition) do update set (hub, fids, next_event_id, backfilled_through) =
      (excluded.hub, excluded.fids, excluded.next_event_id, excluded.backfilled_through)`.execute(tx);
}

const lastEventName = ({ partition }: Position): string => `last event of ${partition}`;

const logName = ({ partition }: Position): string => `event log of ${partition}`;

/** Names the event's type and subject, in a form that does not depend on how a version of Lyman decodes it. */
function fingerprintOf(event: HubEvent): string {
  const message = (event.mergeMessageBody ?? event.pruneMessageBody ?? event.revokeMessageBody)?.message;
  const transaction = event.mergeOnChainEventBody?.onChainEvent?.transactionHash;
  const proof = event.mergeUsernameProofBody?.usernameProof ?? event.mergeUsernameProofBody?.deletedUsernameProof;
  return `${event.type} ${toHex(message?.hash ?? transaction ?? proof?.signature ?? EMPTY)}`;
}

/**
 * Saves the last event's id with a fingerprint, because an id alone does not identify an event. While a hub's clock is
 * behind its last event id, new ids simply increment, so a hub restored from a backup can reuse ids for other events.
 */
export function saveLastEvent(tx: Db, position: Position, event: HubEvent): Promise<void> {
  return saveState(tx, SCHEMA, lastEventName(position), { id: event.id, fingerprint: fingerprintOf(event) });
}

async function eventBefore({ client }: HubLink, { next_event_id }: Position): Promise<HubEvent | undefined> {
  if (next_event_id === 0) return undefined;
  return unlessNotFound(client.getEvent({ id: next_event_id - 1 }) as Promise<HubEvent>);
}

async function nextEventId({ client }: HubLink, eventLogId: string): Promise<number> {
  const subscription = client.subscribe();
  await subscription.ready.finally(() => subscription.close());
  if ((subscription.eventLogId ?? "") !== eventLogId)
    throw new UnavailableError(
      "the hub's stream",
      "another hub answered; a load balancer must keep this client on one",
    );
  return subscription.nextId ?? 0;
}

async function whyNotResume(
  session: Db,
  hub: HubLink,
  stored: Position | undefined,
  wanted: Pick<Position, "hub" | "fids">,
  eventLogId: string,
): Promise<string | undefined> {
  if (!stored) return "this is the partition's first run";
  if (stored.hub !== wanted.hub) return "the hub is another one";
  if (stored.fids !== wanted.fids) return "the fids have changed";
  const log = await loadState<{ id: string }>(session, SCHEMA, logName(stored));
  if (log?.id && eventLogId && log.id !== eventLogId) return "the hub has a new event log, so it was restored or reset";
  // A log's id does not change if its whole folder is put back from a copy, but the last applied event may.
  const last = await eventBefore(hub, stored);
  if (!last) return "the hub no longer has the last event that was applied";
  const applied = await loadState<{ id: number; fingerprint: string }>(session, SCHEMA, lastEventName(stored));
  const isReplaced = applied?.id === last.id && applied.fingerprint !== fingerprintOf(last);
  return isReplaced ? "the hub has another event in place of the last one that was applied" : undefined;
}

/** Returns the stored position if the stream can resume there, or else a new position that starts a backfill. */
export async function findPosition(
  session: Db,
  hub: HubLink,
  { peerId, eventLogId }: Pick<HubStatus, "peerId" | "eventLogId">,
  selection: Selection,
  mustReconcile: boolean,
): Promise<{ position: Position; backfillReason?: string }> {
  const { index, count } = selection.partition;
  const partition = `${index}/${count}`;
  const fids = createHash("sha256")
    .update(JSON.stringify(selection.fids ?? "all"))
    .digest("hex");
  const wanted = { partition, fids, hub: peerId };
  // Positions saved under another partition count are stale, because this run will change their rows.
  await sql`delete from lyman_replicas where partition not like ${`%/${count}`}`.execute(session);
  const [stored] = await rowsOf(session, sql<Position>`select * from lyman_replicas where partition = ${partition}`);
  const backfillReason = mustReconcile
    ? "it was asked for"
    : await whyNotResume(session, hub, stored, wanted, eventLogId);
  if (stored && !backfillReason) {
    await saveState(session, SCHEMA, logName(stored), { id: eventLogId });
    return { position: stored };
  }
  const position = { ...wanted, next_event_id: await nextEventId(hub, eventLogId), backfilled_through: -1 };
  const last = await eventBefore(hub, position);
  await session.transaction().execute(async (tx) => {
    await savePosition(tx, position);
    await saveState(tx, SCHEMA, logName(position), { id: eventLogId });
    if (last) await saveLastEvent(tx, position, last);
  });
  return { position, backfillReason };
}
