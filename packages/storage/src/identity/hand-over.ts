import type { Transaction } from "@lyman/db";
import { joinBytes, keyBodyOf, reopenMessage, SetId, uint32 } from "@lyman/protocol";
import { MessageLookup } from "../messages/lookup.ts";
import type { MessageSets } from "../messages/message-sets.ts";
import { Table } from "../tables.ts";

function shelfOf(fid: number, custodian: Buffer): Buffer {
  return joinBytes(Table.ShelvedKeyRemovals, uint32(fid), custodian);
}

/**
 * Empties the signer set when an fid changes hands. If the fid ever goes back, the old adds would count again, and
 * anyone could replay them. So removals wait on a shelf, outside the trie, and return to the set with their custodian.
 */
export function handOverKeys(tx: Transaction, sets: MessageSets, fid: number, from: Buffer, to: Buffer): void {
  const held = new MessageLookup(tx).all(fid, SetId.Keys);
  const removed = new Set(held.flatMap(({ data }) => data.keyRemoveBody?.key.toString("hex") ?? []));
  for (const message of held) {
    const { data, hash, bytes } = message;
    // By type, so that an add returns before the self-removal that needs it.
    if (removed.has(keyBodyOf(data)?.key.toString("hex") ?? ""))
      tx.put(joinBytes(shelfOf(fid, from), data.type, hash), bytes);
    sets.revoke(tx, message);
  }
  for (const { key, value } of [...tx.entries({ prefix: shelfOf(fid, to) })]) {
    tx.delete(key);
    sets.merge(tx, { ...reopenMessage(value), custodian: to });
  }
}
