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
 * Empties the signer set when an fid changes hands. If the fid ever goes back, the old adds count again, and anyone
 * could replay them. So the set waits on a shelf, outside the trie, and returns whole with its custodian.
 * An fid has no custodian before it is registered, or after a reorg has undone that.
 */
export function transferKeys(tx: Transaction, sets: MessageSets, fid: number, from?: Buffer, to?: Buffer): void {
  if (from) {
    for (const message of new MessageLookup(tx).all(fid, SetId.Keys)) {
      // By type, so that an add returns before the self-removal that needs it.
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
