// Jobs that an operator asks for and that touch everything. They go in short steps, so the hub keeps serving.
import { visitTable, type Writer } from "@lyman/db";
import { parseMessageSyncId, reopenMessage } from "@lyman/protocol";
import { idsInEntry, type Trie } from "@lyman/trie";
import type { MessageSets } from "./messages/message-sets.ts";
import { messageInRecord, messageKey, positionOf } from "./messages/rows.ts";
import { SYNC_ID_SOURCES } from "./sync-ids.ts";
import { Table } from "./tables.ts";

export function eraseMessages(writer: Writer, sets: MessageSets): Promise<void> {
  return visitTable(writer, Table.Messages, (tx, { value }) => sets.erase(tx, reopenMessage(messageInRecord(value))));
}

/** Drops ids that have no message, and enters every id again, which has every hash recomputed. */
export async function rebuildTrie(writer: Writer, trie: Trie): Promise<void> {
  // Brings the backlog into the records.
  await trie.root();
  await visitTable(writer, Table.Trie, (tx, entry) => {
    for (const id of idsInEntry(entry)) {
      const at = parseMessageSyncId(id);
      if (at && !tx.get(messageKey(at.fid, at.set, positionOf(at.timestamp, at.hash)))) trie.delete(id);
    }
  });
  for (const [table, idOf] of SYNC_ID_SOURCES) {
    await visitTable(writer, table, (tx, entry) => {
      const id = idOf(tx, entry);
      if (id) trie.insert(id);
    });
  }
}
