// Jobs over all messages or the whole trie. They run in short commits, so a running hub keeps serving.
import { type Database, visitTable, Writer } from "@lyman/db";
import { parseMessageSyncId, reopenMessage } from "@lyman/protocol";
import { idsInEntry, Trie } from "@lyman/trie";
import { LongJob, type LongJobOptions } from "../jobs/long-job.ts";
import type { MessageSets } from "../merge/message-sets.ts";
import { messageInRecord, messageKey, positionOf } from "../messages/rows.ts";
import { metaKey, writeMeta } from "../schema/meta.ts";
import { Table } from "../schema/tables.ts";
import { syncIdOf, TABLES_WITH_IDS, TRIE_TABLES } from "./sync-ids.ts";

export function eraseMessages(writer: Writer, sets: MessageSets): Promise<void> {
  return visitTable(writer, Table.Messages, (tx, { value }) => sets.erase(tx, reopenMessage(messageInRecord(value))));
}

/** Inserts every record's sync id into the trie. Skips undecodable entries, which `db check` reports. */
function insertAllIds(job: LongJob, trie: Trie): Promise<void> {
  return job.visit("building the trie", TABLES_WITH_IDS, (tx, entry) => {
    const id = syncIdOf(tx, entry);
    if (id) trie.insert(id);
  });
}

/** Deletes ids that have no message, and inserts every id again, which recomputes every hash. */
export async function rebuildTrie(job: LongJob, trie: Trie): Promise<void> {
  // Repeat the scan, because a deletion can collapse a branch into a bucket that the scan has already passed.
  for (let hasDropped = true; hasDropped; ) {
    hasDropped = false;
    await trie.flush();
    await job.visit("removing stale trie ids", [Table.Trie], (tx, entry) => {
      for (const id of idsInEntry(entry)) {
        const at = parseMessageSyncId(id);
        if (!at || tx.get(messageKey(at.fid, at.set, positionOf(at.timestamp, at.hash)))) continue;
        trie.delete(id);
        hasDropped = true;
      }
    });
  }
  await insertAllIds(job, trie);
}

/** Rebuilds the trie from scratch. Nothing else may be using the database. If interrupted, the next start redoes it. */
export async function replaceTrie(db: Database, options?: LongJobOptions): Promise<void> {
  const writer = new Writer(db);
  await writer.run((tx) => writeMeta(tx, "isTrieUnfinished", 1));
  const job = new LongJob(db, writer, options);
  await job.clear("dropping the trie", Object.values(TRIE_TABLES));
  await insertAllIds(job, new Trie(db, writer, TRIE_TABLES));
  await writer.run((tx) => tx.delete(metaKey("isTrieUnfinished")));
}
