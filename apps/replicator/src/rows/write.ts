// Writes to the tables. The hub has resolved every conflict already, so its latest version of a row always wins.

import type { Deleted, Identities, Scope } from "@lyman/indexer";
import { type Db, rowsOf } from "@lyman/sql/session";
import { sql } from "kysely";
import { chainEventRow, identityRows } from "./identity-rows.ts";
import { derivedRowsIn, type MessageRows } from "./message-rows.ts";
import { chainEventIds, rowsNotIn, upsert } from "./statements.ts";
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

/** Locks casts until the commit. Threads span partitions, so concurrent writers would miss each other's casts. */
export async function lockCasts(tx: Db): Promise<void> {
  await sql`select pg_advisory_xact_lock('casts'::regclass::oid::bigint)`.execute(tx);
}

/**
 * Sets each reply's root to its highest ancestor whose hash is known. Each round moves the new casts, and the replies
 * that had one of them as their root, up to their root's root, until nothing moves.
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

/** A new cast starts with its parent as its root, and `resolveRoots` then moves the root up. */
async function writeCasts(tx: Db, rows: readonly Row[]): Promise<void> {
  await upsert(tx, "casts", rows, { root_parent_hash: "parent_hash", root_parent_url: "parent_url" });
  const hashes = rows.map(({ hash }) => hash);
  await resolveRoots(tx, hashes);
}

/**
 * @param merged The merged messages, in the hub's order.
 * @param ended The messages whose rows are marked deleted, pruned or revoked. A message may be in both lists.
 */
export async function writeMessages(
  tx: Db,
  merged: readonly MessageRows[],
  ended: readonly MessageRows[] = [],
): Promise<void> {
  const messageRows = [...merged, ...ended].map(({ message }) => message);
  await upsert(tx, "messages", messageRows);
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
