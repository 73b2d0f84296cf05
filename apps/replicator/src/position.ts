// A partition's lock, and its saved position.
import { SetupError } from "@lyman/common";
import type { Partition, Position } from "@lyman/indexer";
import { type Db, holdLock, loadState, rowsOf, saveState } from "@lyman/sql/session";
import { sql } from "kysely";
import { SCHEMA } from "./rows/schema.ts";

/** The first half of an advisory lock's key. The second half is the partition count, which replicators must share. */
const COUNT_LOCKS = 0x4c_79_6d_61;

const nameOf = ({ index, count }: Partition): string => `${index}/${count}`;

const lastEventName = (partition: Partition): string => `last event of ${nameOf(partition)}`;

const logName = (partition: Partition): string => `event log of ${nameOf(partition)}`;

export async function claimPartition(session: Db, partition: Partition): Promise<void> {
  const [name, { count }] = [nameOf(partition), partition];
  await holdLock(session, `replica ${name}`, `another replicator is writing partition ${name} of this database`);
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

export async function loadPosition(session: Db, partition: Partition): Promise<Position | undefined> {
  // Positions saved under another partition count are stale, because this run will change their rows.
  await sql`delete from lyman_replicas where partition not like ${`%/${partition.count}`}`.execute(session);
  const [stored] = await rowsOf(
    session,
    sql<Omit<Position, "eventLogId">>`select hub, fids, next_event_id as "nextEventId",
      backfilled_through as "backfilledThrough" from lyman_replicas where partition = ${nameOf(partition)}`,
  );
  if (!stored) return undefined;
  const log = await loadState<{ id: string }>(session, SCHEMA, logName(partition));
  const lastEvent = await loadState<Position["lastEvent"]>(session, SCHEMA, lastEventName(partition));
  return { ...stored, eventLogId: log?.id ?? "", lastEvent };
}

export async function savePosition(tx: Db, partition: Partition, position: Position): Promise<void> {
  const { hub, fids, nextEventId, backfilledThrough, eventLogId, lastEvent } = position;
  await sql`insert into lyman_replicas values (${sql.join([nameOf(partition), hub, fids, nextEventId, backfilledThrough])})
    on conflict (partition) do update set (hub, fids, next_event_id, backfilled_through) =
      (excluded.hub, excluded.fids, excluded.next_event_id, excluded.backfilled_through)`.execute(tx);
  await saveState(tx, SCHEMA, logName(partition), { id: eventLogId });
  if (lastEvent) await saveState(tx, SCHEMA, lastEventName(partition), lastEvent);
}
