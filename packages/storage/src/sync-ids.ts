// What the trie holds, and where.
import type { Entry, Reader } from "@lyman/db";
import { chainEventSyncId, fnameSyncId, messageSyncId, OnChainEvent, reopenMessage } from "@lyman/protocol";
import type { TrieTables } from "@lyman/trie";
import { messageInRecord } from "./messages/rows.ts";
import { NameLookup } from "./names/lookup.ts";
import { Table } from "./tables.ts";

export const TRIE_TABLES: TrieTables = { records: Table.Trie, journal: Table.TrieJournal };

/** The tables whose entries have sync ids. A released name has none. */
export const SYNC_ID_SOURCES: readonly [Table, (reader: Reader, entry: Entry) => Buffer | undefined][] = [
  [Table.Messages, (_, { value }) => messageSyncId(reopenMessage(messageInRecord(value)))],
  [Table.ChainEvents, (_, { value }) => chainEventSyncId(OnChainEvent.decode(value))],
  [
    Table.Fnames,
    (reader, { key }) => {
      const proof = new NameLookup(reader).proof(key.subarray(1));
      return proof && fnameSyncId(proof);
    },
  ],
];
