// Turns one window of one table into Parquet files. A window is the period between two exports.
import { type Db, oneRow, rowsOf } from "@lyman/sql/session";
import { type RawBuilder, sql } from "kysely";
import { allRows, changedRows } from "./changed-rows.ts";
import { ADDED_FIELDS, type Table, toParquet } from "./table.ts";

type Row = Record<string, unknown>;

const ROWS_PER_FETCH = 1000;
/** The target size of a file's rows before compression. It is well under the provider's upload limit. */
const FILE_BYTES = 16 * 1024 * 1024;

interface Window {
  table: Table;
  stream: number;
  /** Whether a reader may hold files of this vault, even if the provider has lost them. */
  hasEarlierFiles: boolean;
  /** The window's version will be higher than this. */
  versionAbove: number;
  /** Handles one file. Whatever it writes to `tx` commits only if the whole window does. */
  take(tx: Db, file: Uint8Array, rows: number): Promise<void>;
}

function sizeOf(row: object): number {
  return Object.values(row).reduce((sum: number, value) => sum + 8 + (value?.length ?? 0), 0);
}

/** The query's rows, a file's worth at a time. */
async function* chunksOf(tx: Db, query: RawBuilder<unknown>): AsyncGenerator<Row[]> {
  await sql`declare changed no scroll cursor for ${query}`.execute(tx);
  let [rows, bytes]: [Row[], number] = [[], 0];
  for (let isLast = false; !isLast; ) {
    const fetched = await rowsOf(tx, sql<Row>`fetch ${sql.lit(ROWS_PER_FETCH)} from changed`);
    isLast = fetched.length < ROWS_PER_FETCH;
    for (const row of fetched) {
      rows.push(row);
      bytes += sizeOf(row);
      if (bytes < FILE_BYTES) continue;
      yield rows;
      [rows, bytes] = [[], 0];
    }
  }
  if (rows.length > 0) yield rows;
}

/** Versions follow the clock, so they keep rising even if the database and the provider both lose the last version. */
function nextVersion(tx: Db, stream: number, above: number): Promise<{ version: number; snapshot: number | null }> {
  const now = sql`(extract(epoch from clock_timestamp()) * 1000000)::bigint`;
  return oneRow(
    tx,
    sql`select snapshot, setval('lyman_vault_versions', greatest(nextval('lyman_vault_versions'), ${now}, ${above + 1}::bigint)) as version
      from lyman_vault_streams where id = ${stream}`,
  );
}

/**
 * Passes each file to `take`, and clears the change log only if all succeed. It reads one snapshot of the database, so
 * a change that commits meanwhile stays for the next window. Returns the number of log entries that it deleted.
 */
export function exportWindow(session: Db, window: Window): Promise<number> {
  const { table, stream, hasEarlierFiles, versionAbove, take } = window;
  return session
    .transaction()
    .setIsolationLevel("repeatable read")
    .execute(async (tx) => {
      const { version, snapshot } = await nextVersion(tx, stream, versionAbove);
      const isSnapshot = snapshot === null;
      const stamps = { _snapshot: isSnapshot ? version : snapshot, _version: version };
      let files = 0;
      async function send(rows: Row[]): Promise<void> {
        for (const row of rows) Object.assign(row, stamps);
        await take(tx, toParquet([...table.columns, ...ADDED_FIELDS], rows), rows.length);
        files++;
      }
      for await (const rows of chunksOf(tx, isSnapshot ? allRows(table) : changedRows(table, stream))) await send(rows);
      // Even an empty table's snapshot needs a file, so that readers drop the rows of the previous snapshot.
      if (isSnapshot && files === 0 && hasEarlierFiles) await send([{ _deleted: true }]);

      const { numAffectedRows } = await sql`delete from lyman_vault_changes where stream = ${stream}`.execute(tx);
      if (isSnapshot) await sql`update lyman_vault_streams set snapshot = ${version} where id = ${stream}`.execute(tx);
      return Number(numAffectedRows);
    });
}
