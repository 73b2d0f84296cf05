// Triggers log the key of each changed row. An entry appears when its transaction commits, however late, and is deleted
// only once its row is in a vault. So the log depends on no clock, no order of ids and no special Postgres settings.
import { UnavailableError } from "@lyman/common";
import type { SqlSchema } from "@lyman/sql";
import { type Db, isLockTimeout, oneRow, rowsOf } from "@lyman/sql/session";
import { sql } from "kysely";
import type { Table } from "./table.ts";

const FORMAT_1 = `
-- "snapshot" is the version of the last one, or null if one is due.
create table lyman_vault_streams (
  id integer primary key generated always as identity, vault text not null unique, fingerprint text, snapshot bigint
);
create table lyman_vault_changes (stream integer not null, key jsonb not null);
create index on lyman_vault_changes (stream);
create sequence lyman_vault_versions;

-- Its argument is the stream. It runs as its owner, so that the table's writers need no new rights, and it finds the key
-- each time, so that no change to the table can make their writes fail. A note names each column by its number.
create function lyman_vault_note() returns trigger language plpgsql security definer as $$
declare
  pairs text := (select string_agg(format('%L, %I', attnum, attname), ', ') from pg_constraint
    join pg_attribute on attrelid = conrelid and attnum = any(conkey) where conrelid = tg_relid and contype = 'p');
  source text;
begin
  foreach source in array case tg_op
    when 'INSERT' then '{new_rows}'::text[] when 'DELETE' then '{old_rows}' when 'UPDATE' then '{old_rows,new_rows}'
    else array[tg_relid::regclass::text] end
  loop
    execute format('insert into lyman_vault_changes select %L::integer, jsonb_build_object(%s) from %s', tg_argv[0], pairs, source);
  end loop;
  return null;
end $$;
revoke execute on function lyman_vault_note from public;
do $$ begin execute format('alter function lyman_vault_note set search_path = %I, pg_temp', current_schema()); end $$;`;

export const SCHEMA: SqlSchema = { name: "vault streams", migrations: [(db) => sql.raw(FORMAT_1).execute(db)] };

const TRIGGERS = [
  { event: "insert", when: "after", rows: "referencing new table as new_rows" },
  { event: "update", when: "after", rows: "referencing old table as old_rows new table as new_rows" },
  { event: "delete", when: "after", rows: "referencing old table as old_rows" },
  { event: "truncate", when: "before", rows: "" },
];

const triggerName = (stream: number, event: string): string => `lyman_vault_${stream}_${event}`;
const triggerNames = (stream: number): string[] => TRIGGERS.map(({ event }) => triggerName(stream, event));

/** Trigger DDL waits for the table's writers and blocks new ones, so time out quickly and let the caller retry. */
async function withLockTimeout(session: Db, work: (tx: Db) => Promise<void>): Promise<void> {
  try {
    await session.transaction().execute(async (tx) => {
      await sql`set local lock_timeout = '1s'`.execute(tx);
      await work(tx);
    });
  } catch (error) {
    throw isLockTimeout(error) ? new UnavailableError("the table", "a transaction is writing to it") : error;
  }
}

async function dropTriggers(tx: Db, stream: number): Promise<void> {
  const drops = await rowsOf(
    tx,
    sql<{ text: string }>`select format('drop trigger %I on %s', tgname, tgrelid::regclass) as text from pg_trigger
      where tgname = any(${triggerNames(stream)}) and tgfoid = 'lyman_vault_note'::regproc`,
  );
  for (const { text } of drops) await sql.raw(text).execute(tx);
}

/** The fingerprint changes with the columns, and whenever a trigger is dropped or disabled, even for a moment. */
async function fingerprintOf(db: Db, stream: number, { name, columns }: Table): Promise<string> {
  const triggers = await rowsOf(
    db,
    sql`select oid, xmin from pg_trigger
      where tgrelid = to_regclass(quote_ident(${name})) and tgname = any(${triggerNames(stream)}) order by oid`,
  );
  return JSON.stringify([columns, triggers]);
}

/** Installs the triggers. A changed table fingerprint makes a snapshot due, as changes may have been missed. */
export async function watchTable(
  session: Db,
  vault: string,
  table: Table,
): Promise<{ id: number; isSnapshotDue: boolean }> {
  type Stream = { id: number; fingerprint: string | null; snapshot: number | null };
  const [known] = await rowsOf(
    session,
    sql<Stream>`select id, fingerprint, snapshot from lyman_vault_streams where vault = ${vault}`,
  );
  const { id, fingerprint, snapshot } =
    known ??
    (await oneRow(session, sql<Stream>`insert into lyman_vault_streams (vault) values (${vault}) returning *`));
  if (fingerprint === (await fingerprintOf(session, id, table))) return { id, isSnapshotDue: snapshot === null };

  await withLockTimeout(session, async (tx) => {
    await dropTriggers(tx, id);
    for (const { event, when, rows } of TRIGGERS) {
      await sql`create trigger ${sql.id(triggerName(id, event))} ${sql.raw(`${when} ${event}`)} on ${sql.id(table.name)}
        ${sql.raw(rows)} for each statement execute function lyman_vault_note(${sql.lit(id)})`.execute(tx);
    }
    const current = await fingerprintOf(tx, id, table);
    await sql`update lyman_vault_streams set snapshot = null, fingerprint = ${current} where id = ${id}`.execute(tx);
  });
  return { id, isSnapshotDue: true };
}

/** Marks the stream as needing a snapshot. The mark stays until a complete snapshot has been uploaded. */
export async function requireSnapshot(session: Db, stream: number): Promise<void> {
  await sql`update lyman_vault_streams set snapshot = null where id = ${stream}`.execute(session);
}

/** Returns false if the change log's tables are gone, as after a restore to a time before the first stream. */
export async function hasChangeLog(session: Db): Promise<boolean> {
  return (await rowsOf(session, sql`select where to_regclass('lyman_vault_streams') is not null`)).length > 0;
}

/** Removes the vault's triggers and change log. Returns whether the vault was streamed from this database. */
export async function unwatch(session: Db, vault: string): Promise<boolean> {
  const [stream] = await rowsOf(
    session,
    sql<{ id: number }>`select id from lyman_vault_streams where vault = ${vault}`,
  );
  if (!stream) return false;
  await withLockTimeout(session, async (tx) => {
    await dropTriggers(tx, stream.id);
    await sql`delete from lyman_vault_changes where stream = ${stream.id}`.execute(tx);
    await sql`delete from lyman_vault_streams where id = ${stream.id}`.execute(tx);
  });
  return true;
}
