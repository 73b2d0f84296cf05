// Saves an SQLite database, and puts its rows back through the connection that the service keeps using.
import { randomUUID } from "node:crypto";
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Saved } from "@lyman/common/snapshots";
import { type Kysely, sql } from "kysely";

type Db = Kysely<Record<string, Record<string, unknown>>>;

interface Table {
  schema: string;
  name: string;
  type: string;
}

/** Leaves out the "shadow" tables behind a full-text index, which the index fills by itself. */
async function tablesOf(db: Db): Promise<Table[]> {
  const listing = sql<Table>`select schema, name, type from pragma_table_list
    where type in ('table', 'virtual') and name not like 'sqlite%schema' order by name = 'sqlite_sequence'`;
  return (await listing.execute(db)).rows;
}

async function copyBack(tx: Db, { name, type }: Table): Promise<void> {
  const [target, source] = [sql.id("main", name), sql.id("snapshot", name)];
  await sql`delete from ${target}`.execute(tx);
  if (type === "table") return void (await sql`insert into ${target} select * from ${source}`.execute(tx));
  // A full-text index is joined by its rowid, which * leaves out.
  const { rows } = await sql<{ name: string }>`select name from pragma_table_info(${name}, 'main')`.execute(tx);
  const columns = sql.join(["rowid", ...rows.map((column) => column.name)].map((column) => sql.id(column)));
  await sql`insert into ${target} (${columns}) select ${columns} from ${source}`.execute(tx);
}

export async function saveTables<Tables>(service: Kysely<Tables>, dir: string): Promise<Saved> {
  const [db, file] = [service as unknown as Db, join(dir, `${randomUUID()}.sqlite`)];
  mkdirSync(dir, { recursive: true, mode: 0o700 });
  const tables = await tablesOf(db);
  await sql`vacuum into ${file}`.execute(db);
  // The file lacks the temporary tables, which are small.
  const scratch = new Map<string, Record<string, unknown>[]>();
  for (const { schema, name } of tables)
    if (schema === "temp") scratch.set(name, await db.selectFrom(name).selectAll().execute());

  async function putBack(tx: Db): Promise<void> {
    for (const table of tables) if (table.schema === "main") await copyBack(tx, table);
    for (const [name, rows] of scratch) {
      await tx.deleteFrom(name).execute();
      for (const row of rows) await tx.insertInto(name).values(row).execute();
    }
  }
  async function restore(connection: Db): Promise<void> {
    await sql`attach ${file} as snapshot`.execute(connection);
    await connection
      .transaction()
      .execute(putBack)
      .finally(() => sql`detach snapshot`.execute(connection));
  }
  return { restore: () => db.connection().execute(restore), discard: () => rmSync(file, { force: true }) };
}
