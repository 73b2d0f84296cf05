import { EMPTY } from "@lyman/common";
import type { Transaction } from "@lyman/db";
import { messageSyncId } from "@lyman/protocol";
import type { Trie } from "@lyman/trie";
import { encodeRank, encodeRecord, indexKeys, messageKey, type Row, slotKey } from "./rows.ts";
import type { UsageLedger } from "./usage.ts";

/** Writes a message together with its slot, indexes, sync id and usage. It validates nothing. */
export class MessageTable {
  readonly #trie: Trie;
  readonly #usage: UsageLedger;

  constructor(trie: Trie, usage: UsageLedger) {
    this.#trie = trie;
    this.#usage = usage;
  }

  /** The caller must first delete any message with the same conflict key. */
  insert(tx: Transaction, row: Row): void {
    const { message, set } = row;
    const { fid, timestamp } = message.data;
    const facet = set.facet?.(message.data) ?? EMPTY;
    tx.put(messageKey(fid, set.id, row.position), encodeRecord(message, facet));
    tx.put(slotKey(set.id, row.conflictKey), encodeRank(row));
    for (const key of indexKeys(row)) tx.put(key, facet);
    this.#trie.insert(messageSyncId(message));

    const usage = this.#usage.edit(tx, fid, set.id);
    usage.floor = usage.count === 0 ? timestamp : Math.min(usage.floor, timestamp);
    usage.count++;
  }

  delete(tx: Transaction, row: Row): void {
    const { message, set } = row;
    tx.delete(messageKey(message.data.fid, set.id, row.position));
    tx.delete(slotKey(set.id, row.conflictKey));
    for (const key of indexKeys(row)) tx.delete(key);
    this.#trie.delete(messageSyncId(message));
    this.#usage.edit(tx, message.data.fid, set.id).count--;
  }
}
