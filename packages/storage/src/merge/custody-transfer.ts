import { joinBytes, uint32 } from "@lyman/common";
import type { Transaction } from "@lyman/db";
import { reopenMessage, SetId } from "@lyman/protocol";
import { MessageLookup } from "../messages/lookup.ts";
import { Table } from "../schema/tables.ts";
import type { MessageSets } from "./message-sets.ts";

function shelfOf(fid: number, custodian: Buffer): Buffer {
  return joinBytes(Table.ShelvedKeys, uint32(fid), custodian);
}

/**
 * Empties the signer set when an fid is transferred. If the fid returns to a former custodian, that custodian's old key
 * adds are valid again, and anyone could replay them. So the whole set, removals included, is saved in ShelvedKeys,
 * outside the trie, and restored when the fid returns. `from` is undefined for a registration, and `to` is undefined
 * for a reorg that undoes a registration.
 */
export function transferKeys(tx: Transaction, sets: MessageSets, fid: number, from?: Buffer, to?: Buffer): void {
  if (from) {
    for (const message of new MessageLookup(tx).all(fid, SetId.Keys)) {
      // Shelf keys sort by message type, so that an add is restored before the self-removal that depends on it.
      tx.put(joinBytes(shelfOf(fid, from), message.data.type, message.hash), message.bytes);
      sets.revoke(tx, message);
    }
  }
  if (!to) return;
  for (const { key, value } of [...tx.entries({ prefix: shelfOf(fid, to) })]) {
    tx.delete(key);
    sets.merge(tx, { ...reopenMessage(value), custodian: to });
  }
}
