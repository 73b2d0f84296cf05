// One window of one table: its changed rows as they now stand, and a marker for each that is gone.
import { type RawBuilder, sql } from "kysely";
import { type Db, rowsOf } from "../../postgres.ts";
import { ADDED_COLUMNS, type Column, selected, type Table, toParquet } from "./table.ts";

type Fragment = RawBuilder<unknown>;

const ROWS_PER_FETCH = 1000;
/** Before compression, and well under what a provider takes. */
const FILE_BYTES = 16 * 1024 * 1024;

/** A marker has the key and, for readers who go by them, these times. */
const isMarkedWithTime = ({ name, type }: Column): boolean =>
  type === "timestamptz" && /^(updated|deleted)_at$/.test(name);

function changedRows({ name, columns }: Table, stream: number, version: number, isSnapshot: boolean): Fragment {
  const keys = columns.filter(({ isKey }) => isKey).map((column) => column.name);
  const [stored, noted] = ["stored", "noted"].map((alias) => sql`(${sql.join(keys.map((key) => sql.id(alias, key)))})`);
  const notes = sql`(select distinct key from lyman_vault_changes where stream = ${sql.lit(stream)}) note,
    jsonb_populate_record(null::${sql.id(name)}, note.key) noted`;
  const row = (sourceOf: (column: Column) => Fragment, isDeleted: boolean): Fragment =>
    sql`select ${sql.join(columns.map((column) => selected(column, sourceOf(column))))}, ${sql.lit(String(version))} as _version, ${sql.lit(isDeleted)} as _deleted`;
  return sql`
    ${row((column) => sql.id("stored", column.name), false)} from ${sql.id(name)} stored
    ${isSnapshot ? sql`` : sql`where ${stored} in (select ${sql.join(keys.map((key) => sql.id("noted", key)))} from ${notes})`}
    union all
    ${row((column) => (isMarkedWithTime(column) && !column.isKey ? sql`now()` : sql.id("noted", column.name)), true)} from ${notes}
    where not exists (select from ${sql.id(name)} stored where ${stored} = ${noted})`;
}

function sizeOf(row: object): number {
  return Object.values(row).reduce((sum: number, value) => sum + 8 + (value?.length ?? 0), 0);
}

/**
 * Hands on each file, and forgets the changes only if all were taken. It sees one moment of the database, so a change that
 * commits meanwhile stays for the next window.
 */
export function exportWindow(
  session: Db,
  table: Table,
  stream: number,
  take: (file: Uint8Array, rows: number) => Promise<void>,
): Promise<void> {
  return session
    .transaction()
    .setIsolationLevel("repeatable read")
    .execute(async (tx) => {
      // The time leads, so that versions go on rising if the vault is later streamed from another database.
      const [{ version, has_snapshot }] = (await rowsOf(
        tx,
        sql`select has_snapshot, setval('lyman_vault_versions', greatest(nextval('lyman_vault_versions'), (extract(epoch from clock_timestamp()) * 1000000)::bigint)) as version
          from lyman_vault_streams where id = ${stream}`,
      )) as [{ version: number; has_snapshot: boolean }];
      await sql`declare changed no scroll cursor for ${changedRows(table, stream, version, !has_snapshot)}`.execute(tx);

      let [rows, bytes]: [Record<string, unknown>[], number] = [[], 0];
      async function flush(): Promise<void> {
        if (rows.length > 0) await take(toParquet([...table.columns, ...ADDED_COLUMNS], rows), rows.length);
        [rows, bytes] = [[], 0];
      }
      for (let isLast = false; !isLast; ) {
        const fetched = await rowsOf(tx, sql<Record<string, unknown>>`fetch ${sql.lit(ROWS_PER_FETCH)} from changed`);
        isLast = fetched.length < ROWS_PER_FETCH;
        for (const row of fetched) {
          rows.push(row);
          bytes += sizeOf(row);
          if (bytes >= FILE_BYTES) await flush();
        }
      }
      await flush();
      await sql`delete from lyman_vault_changes where stream = ${stream}`.execute(tx);
      await sql`update lyman_vault_streams set has_snapshot = true where id = ${stream} and not has_snapshot`.execute(
        tx,
      );
    });
}
