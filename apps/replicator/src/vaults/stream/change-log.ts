// Triggers note the key of each changed row in a table of ours. A note shows when its transaction commits, however late,
// and goes only once its row is in a vault. So no clock and no order of ids is relied on, and Postgres needs no settings.
import { Unavailable } from "@lyman/service";
import type { SqlSchema } from "@lyman/service/sql";
import { sql } from "kysely";
import { type Db, isLockTimeout, rowsOf } from "../../postgres.ts";
import type { Table } from "./table.ts";

const FORMAT_1 = `
create table lyman_vault_streams (
  id integer primary key generated always as identity, vault text not null unique, has_snapshot boolean not null default false
);
create table lyman_vault_changes (stream integer not null, key jsonb not null);
create index on lyman_vault_changes (stream);
create sequence lyman_vault_versions;

-- Its arguments are the stream and the key's columns. It runs as its owner, so that the table's writers need no new rights.
create function lyman_vault_note() returns trigger language plpgsql security definer as $$
declare
  pairs text := (select string_agg(format('%L, %I', name, name), ', ') from unnest(tg_argv[1:]) name);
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

const TRIGGERS = {
  insert: "after insert on %s referencing new table as new_rows",
  update: "after update on %s referencing old table as old_rows new table as new_rows",
  delete: "after delete on %s referencing old table as old_rows",
  truncate: "before truncate on %s",
};

const triggerName = (stream: number, event: string): string => `lyman_vault_${stream}_${event}`;

/** Changing a table's triggers waits for its writers, and later writers wait for that. So it gives up soon, and comes back. */
async function withoutHoldingUp(session: Db, work: (tx: Db) => Promise<void>): Promise<void> {
  await session
    .transaction()
    .execute(async (tx) => {
      await sql`set local lock_timeout = '1s'`.execute(tx);
      await work(tx);
    })
    .catch((error) =>
      Promise.reject(isLockTimeout(error) ? new Unavailable("the table", "a transaction is writing to it") : error),
    );
}

async function dropTriggers(tx: Db, stream: number): Promise<void> {
  const names = Object.keys(TRIGGERS).map((event) => triggerName(stream, event));
  const drops = await rowsOf(
    tx,
    sql<{ text: string }>`select format('drop trigger %I on %s', tgname, tgrelid::regclass) as text from pg_trigger
      where tgname = any(${names}) and tgfoid = 'lyman_vault_note'::regproc`,
  );
  for (const { text } of drops) await sql.raw(text).execute(tx);
}

/** Gives the stream's id. If the table's triggers were not all there, changes may have been missed, and a snapshot is due. */
export async function watchTable(session: Db, vault: string, { name, columns }: Table): Promise<number> {
  const [{ id }] = (await rowsOf(
    session,
    sql`with made as (insert into lyman_vault_streams (vault) select ${vault} where not exists (select from lyman_vault_streams where vault = ${vault}) returning id)
      select id from made union all select id from lyman_vault_streams where vault = ${vault}`,
  )) as [{ id: number }];
  const names = Object.keys(TRIGGERS).map((event) => triggerName(id, event));
  const present = await rowsOf(
    session,
    sql`select from pg_trigger where tgrelid = to_regclass(quote_ident(${name})) and tgname = any(${names})`,
  );
  if (present.length === names.length) return id;

  await withoutHoldingUp(session, async (tx) => {
    await dropTriggers(tx, id);
    const args = sql.join(
      [String(id), ...columns.filter(({ isKey }) => isKey).map((column) => column.name)].map((arg) => sql.lit(arg)),
    );
    for (const [event, clause] of Object.entries(TRIGGERS)) {
      const [before = "", after = ""] = clause.split("%s");
      await sql`create trigger ${sql.id(triggerName(id, event))} ${sql.raw(before)} ${sql.id(name)} ${sql.raw(after)}
        for each statement execute function lyman_vault_note(${args})`.execute(tx);
    }
    await askForSnapshot(tx, id);
  });
  return id;
}

export async function askForSnapshot(db: Db, stream: number): Promise<void> {
  await sql`update lyman_vault_streams set has_snapshot = false where id = ${stream}`.execute(db);
}

/** Gives whether the vault was streamed from this database. */
export async function unwatch(session: Db, vault: string): Promise<boolean> {
  const [stream] = await rowsOf(
    session,
    sql<{ id: number }>`select id from lyman_vault_streams where vault = ${vault}`,
  );
  if (!stream) return false;
  await withoutHoldingUp(session, async (tx) => {
    await dropTriggers(tx, stream.id);
    await sql`delete from lyman_vault_changes where stream = ${stream.id}`.execute(tx);
    await sql`delete from lyman_vault_streams where id = ${stream.id}`.execute(tx);
  });
  return true;
}
