// The replicator's tables, as the target of the indexer.
import { type Deleted, netEffect, type Partition, type Scope, type Target } from "@lyman/indexer";
import { type Db, oneRow, rowsOf } from "@lyman/sql/session";
import { sql } from "kysely";
import { loadPosition, savePosition } from "./position.ts";
import { type MessageRows, rowsOfMessage } from "./rows/message-rows.ts";
import { clearSeen, recordSeen, unseen } from "./rows/seen.ts";
import { DERIVED_TABLES } from "./rows/tables.ts";
import { lockCasts, writeIdentities, writeMessages } from "./rows/write.ts";

/**
 * Sets `deleted_at` on the rows that the hub did not list. `pruned_at` and `revoked_at` are not used, because the hub's
 * lists do not say why a message is gone.
 */
async function deleteUnseen(tx: Db, scope: Scope): Promise<Deleted> {
  const deleted: Deleted = {};
  for (const table of ["messages", ...DERIVED_TABLES] as const) {
    if (table === "casts") await lockCasts(tx);
    const update = sql`update ${sql.table(table)} set deleted_at = now(), updated_at = now() where ${unseen(table, scope)}`;
    deleted[table] = Number((await update.execute(tx)).numAffectedRows);
  }
  return deleted;
}

export function replicaIn(session: Db, partition: Partition): Target<MessageRows> {
  return {
    transaction: (work) => session.transaction().execute(work),
    loadPosition: () => loadPosition(session, partition),
    savePosition: (tx, position) => savePosition(tx, partition, position),

    rowsOf: rowsOfMessage,
    writeChanges(tx, changes) {
      const [{ merged, ended }, now] = [netEffect(changes), new Date().toISOString()];
      const marked = ended.map(({ rows, end }) => ({ ...rows, message: { ...rows.message, [`${end}_at`]: now } }));
      return writeMessages(tx, merged, marked);
    },
    writeIdentities,

    hasMessages: async (scope) => (await rowsOf(session, sql`select from messages where ${scope} limit 1`)).length > 0,
    clearSeen: () => clearSeen(session),
    recordSeen,
    deleteUnseen,

    async latestBlockTime() {
      const latest = sql<{ time: number }>`select coalesce(extract(epoch from max(block_timestamp)), 0)::bigint as time
        from chain_events where block_timestamp <= now()`;
      return (await oneRow(session, latest)).time;
    },
    async fidsWithChainEventsAfter(time) {
      const fids = sql<{
        fid: number;
      }>`select distinct fid from chain_events where block_timestamp > to_timestamp(${time})`;
      return (await rowsOf(session, fids)).map(({ fid }) => fid);
    },

    // The partition's lock is lost with the connection, so even an idle stream must check that it is still connected.
    whileIdle: () => sql`select`.execute(session),
  };
}
