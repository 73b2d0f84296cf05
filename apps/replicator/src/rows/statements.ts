// SQL building blocks. A batch of rows is sent as one JSON value, which Postgres reads with the table's column types.

import type { Scope } from "@lyman/indexer";
import { type Db, rowsOf } from "@lyman/sql/session";
import { type RawBuilder, sql } from "kysely";
import { chainEventRow, type IdOf } from "./identity-rows.ts";
import { KEYS, type Row, type TableName } from "./tables.ts";

type Fragment = RawBuilder<unknown>;

export function columnsOf(names: readonly string[], table?: string): Fragment {
  return sql.join(names.map((name) => (table ? sql.id(table, name) : sql.id(name))));
}

function keyOf(table: TableName, row: Row): string {
  return JSON.stringify(KEYS[table].map((column) => row[column]));
}

/** Keeps only the last row for each key. */
export function distinct(table: TableName, rows: readonly Row[]): Row[] {
  return [...new Map(rows.map((row) => [keyOf(table, row), row])).values()];
}

export function asTable(table: TableName, rows: readonly Row[]): Fragment {
  return sql`json_populate_recordset(null::${sql.table(table)}, ${JSON.stringify(rows)})`;
}

/** A condition that two rows differ. They are compared as text, because the json type has no equality operator. */
export function differ(columns: readonly string[], left: string, right: string): Fragment {
  return sql`row(${columnsOf(columns, left)})::text <> row(${columnsOf(columns, right)})::text`;
}

/**
 * Inserts or updates rows. A stored row that is already equal is left untouched, so a repeat changes nothing.
 * @param initially Columns that are set only on insert, each mapped to the column whose value it starts with.
 */
export async function upsert(
  db: Db,
  table: TableName,
  rows: readonly Row[],
  initially: Record<string, string> = {},
): Promise<void> {
  if (!rows[0]) return;
  const columns = Object.keys(rows[0]);
  const touch = table === "chain_events" ? sql`` : sql`, updated_at = now()`;
  await sql`
    insert into ${sql.table(table)} as stored (${columnsOf([...columns, ...Object.keys(initially)])})
    select ${columnsOf([...columns, ...Object.values(initially)])} from ${asTable(table, distinct(table, rows))}
    on conflict (${columnsOf(KEYS[table])}) do update
    set (${columnsOf(columns)}) = row(${columnsOf(columns, "excluded")}) ${touch}
    where ${differ(columns, "stored", "excluded")}`.execute(db);
}

/** A condition for the table's rows in the scope whose keys are not among `rows`. */
export function rowsNotIn(table: TableName, rows: readonly Row[], scope: Scope): Fragment {
  const keys = rows.map((row) => Object.fromEntries(KEYS[table].map((column) => [column, row[column]])));
  const key = columnsOf(KEYS[table]);
  return sql`${scope} and (${key}) not in (select ${key} from ${asTable(table, keys)} where (${key}) is not null)`;
}

export async function chainEventIds(db: Db, scope: Scope): Promise<IdOf> {
  const rows = await rowsOf(
    db,
    sql<Row & { id: string }>`select id, ${columnsOf(KEYS.chain_events)} from chain_events where ${scope}`,
  );
  const ids = new Map(rows.map((row) => [keyOf("chain_events", row), row.id]));
  return (event) => ids.get(keyOf("chain_events", chainEventRow(event))) ?? null;
}

/** All our statements look up by key. Without this, Postgres would scan a fast-growing table for lack of statistics. */
export async function preferIndexes(session: Db): Promise<void> {
  await sql`set enable_seqscan = off; set enable_hashjoin = off; set enable_mergejoin = off`.execute(session);
}

export function isLive(table: TableName): Fragment {
  return table === "messages"
    ? sql`deleted_at is null and pruned_at is null and revoked_at is null`
    : sql`deleted_at is null`;
}
