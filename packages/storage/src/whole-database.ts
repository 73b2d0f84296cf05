// Jobs that an operator asks for and that touch everything. They go in short steps, so the hub keeps serving.
import { type Entry, readStretch, type Transaction, type Writer } from "@lyman/db";
import {
  chainEventSyncId,
  fnameSyncId,
  joinBytes,
  messageSyncId,
  OnChainEvent,
  parseMessageSyncId,
  reopenMessage,
} from "@lyman/protocol";
import type { Trie } from "@lyman/trie";
import type { MessageSets } from "./messages/message-sets.ts";
import { messageInRecord, messageKey, positionOf } from "./messages/rows.ts";
import { NameLookup } from "./names/lookup.ts";
import { Table } from "./tables.ts";

async function visitTable(writer: Writer, table: Table, visit: (tx: Transaction, entry: Entry) => void): Promise<void> {
  const step = (tx: Transaction, from?: Buffer): Buffer | undefined => {
    const { entries, next } = readStretch(tx, joinBytes(table), from);
    for (const entry of entries) visit(tx, entry);
    return next;
  };
  let from = await writer.run(step);
  while (from) from = await writer.run((tx) => step(tx, from));
}

export function eraseMessages(writer: Writer, sets: MessageSets): Promise<void> {
  return visitTable(writer, Table.Messages, (tx, { value }) => sets.erase(tx, reopenMessage(messageInRecord(value))));
}

/** Drops ids that have no message, and enters every id again, which has every hash recomputed. */
export async function rebuildTrie(writer: Writer, trie: Trie): Promise<void> {
  await visitTable(writer, Table.TrieIds, (tx, { key }) => {
    const id = key.subarray(1);
    const at = parseMessageSyncId(id);
    if (at && !tx.get(messageKey(at.fid, at.set, positionOf(at.timestamp, at.hash)))) trie.delete(tx, id);
  });
  await visitTable(writer, Table.Messages, (tx, { value }) =>
    trie.insert(tx, messageSyncId(reopenMessage(messageInRecord(value)))),
  );
  await visitTable(writer, Table.ChainEvents, (tx, { value }) =>
    trie.insert(tx, chainEventSyncId(OnChainEvent.decode(value))),
  );
  await visitTable(writer, Table.Fnames, (tx, { key }) => {
    const proof = new NameLookup(tx).proof(key.subarray(1));
    if (proof) trie.insert(tx, fnameSyncId(proof));
  });
}
