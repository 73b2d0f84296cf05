// Which tables store the trie, and which entries have a sync id in it.
import type { Entry, Reader } from "@lyman/db";
import { chainEventSyncId, fnameSyncId, messageSyncId, OnChainEvent, reopenMessage } from "@lyman/protocol";
import type { TrieTables } from "@lyman/trie";
import { messageInRecord } from "../messages/rows.ts";
import { NameLookup } from "../names/lookup.ts";
import { Table } from "../schema/tables.ts";
import { unlessMalformed } from "./malformed.ts";

export const TRIE_TABLES: TrieTables = { records: Table.Trie, journal: Table.TrieJournal };

export const TABLES_WITH_IDS = [Table.Messages, Table.ChainEvents, Table.Fnames];

/** Returns the sync id of an entry in `TABLES_WITH_IDS`. A released name or an undecodable entry has none. */
export function syncIdOf(reader: Reader, { key, value }: Entry): Buffer | undefined {
  return unlessMalformed(() => {
    if (key[0] === Table.Messages) return messageSyncId(reopenMessage(messageInRecord(value)));
    if (key[0] === Table.ChainEvents) return chainEventSyncId(OnChainEvent.decode(value));
    const proof = new NameLookup(reader).proof(key.subarray(1));
    return proof && fnameSyncId(proof);
  });
}
