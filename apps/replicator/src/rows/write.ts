// Changes to the tables. The hub has settled every conflict, so none is judged here: its latest word on a row holds.

import { type Db, rowsOf } from "@lyman/sql/session";
import { sql } from "kysely";
import type { Deleted } from "./deletions.ts";
import { chainEventRow, type Identities, identityRows } from "./identity-rows.ts";
import { derivedRowsIn, type MessageRows } from "./message-rows.ts";
import type { Scope } from "./selection.ts";
import { rowsNotIn, chainEventIds, upsert } from "./statements.ts";
import { DERIVED_TABLES, type Row, type TableName } from "./tables.ts";

export async function writeIdentities(tx: Db, identities: Identities, scope: Scope): Promise<Deleted> {
  const deleted: Deleted = {};
  async function replace(table: TableName, rows: Row[]): Promise<void> {
    const result = await sql`delete from ${sql.table(table)} where ${rowsNotIn(table, rows, scope)}`.execute(tx);
    deleted[table] = Number(result.numAffectedRows);
    await upsert(tx, table, rows);
  }
  await replace("chain_events", identities.events.map(chainEventRow));
  for (const [table, rows] of identityRows(identities, await chainEventIds(tx, scope))) await replace(table, rows);
  return deleted;
}

/** Until the transaction ends. A thread spans partitions, and two that wrote to it at once would each miss the other's casts. */
export async function lockCasts(tx: Db): Promise<void> {
  await sql`select pg_advisory_xact_lock('casts'::regclass::oid::bigint)`.execute(tx);
}

/**
 * A reply's root is the highest cast above it whose hash is known. Each round moves the new casts, and those that were
 * waiting for them, up to their root's root.
 */
async function resolveRoots(tx: Db, newHashes: unknown[]): Promise<void> {
  let moving = sql`c.hash = any(${newHashes}::bytea[]) or c.root_parent_hash = any(${newHashes}::bytea[])`;
  for (;;) {
    const moved = await rowsOf(
      tx,
      sql<{ hash: Buffer }>`
        update casts c set (root_parent_hash, root_parent_url, updated_at) =
          (select coalesce(p.root_parent_hash, p.hash), p.root_parent_url, now() from casts p where p.hash = c.root_parent_hash)
        where (${moving}) and (
          select p.root_parent_hash is not null or p.root_parent_url is distinct from c.root_parent_url
          from casts p where p.hash = c.root_parent_hash)
        returning c.hash`,
    );
    if (moved.length === 0) return;
    moving = sql`c.hash = any(${moved.map(({ hash }) => hash)}::bytea[])`;
  }
}

/** A new cast starts with its parent for a root. */
async function writeCasts(tx: Db, rows: readonly Row[]): Promise<void> {
  await upsert(tx, "casts", rows, { root_parent_hash: "parent_hash", root_parent_url: "parent_url" });
  await resolveRoots(
    tx,
    rows.map(({ hash }) => hash),
  );
}

/**
 * @param merged In the hub's order.
 * @param ended Those that have left the hub since, with that marked in their rows. Some may be in both.
 */
export async function writeMessages(
  tx: Db,
  merged: readonly MessageRows[],
  ended: readonly MessageRows[] = [],
): Promise<void> {
  await upsert(
    tx,
    "messages",
    [...merged, ...ended].map(({ message }) => message),
  );
  for (const table of DERIVED_TABLES) {
    const rows = derivedRowsIn(merged, table);
    const endedHashes = derivedRowsIn(ended, table).map(({ hash }) => hash);
    if (rows.length + endedHashes.length === 0) continue;
    if (table === "casts") {
      await lockCasts(tx);
      await writeCasts(tx, rows);
    } else await upsert(tx, table, rows);
    if (endedHashes.length === 0) continue;
    await sql`update ${sql.table(table)} set deleted_at = now(), updated_at = now()
      where hash = any(${endedHashes}::bytea[]) and deleted_at is null`.execute(tx);
  }
}
