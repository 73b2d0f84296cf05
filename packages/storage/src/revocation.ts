// Deleting what a removed key signed. It is a stored job, done in short steps: it survives a crash and blocks nobody.
import type { Transaction } from "@lyman/db";
import { EMPTY, joinBytes, reopenMessage, uint32 } from "@lyman/protocol";
import { ChainLookup } from "./identity/lookup.ts";
import type { MessageSets } from "./messages/message-sets.ts";
import { fidPrefix, messageInRecord } from "./messages/rows.ts";
import { Table } from "./tables.ts";

export const MESSAGES_PER_STEP = 256;

export function scheduleRevocation(tx: Transaction, fid: number, key: Buffer): void {
  const [anyMessage] = tx.keys({ prefix: fidPrefix(fid), limit: 1 });
  if (anyMessage) tx.put(joinBytes(Table.Revocations, uint32(fid), key), EMPTY);
}

/** Returns whether more may be left. */
export function revokeStep(tx: Transaction, sets: MessageSets): boolean {
  const [job] = tx.entries({ prefix: joinBytes(Table.Revocations), limit: 1 });
  if (!job) return false;
  const fid = job.key.readUInt32BE(1);
  const key = job.key.subarray(5);

  // There is no index by signer: it would cost every message a write, to speed up a rare event.
  const prefix = fidPrefix(fid);
  const isActiveAgain = new ChainLookup(tx).activeSigner(fid, key) !== undefined;
  const entries = isActiveAgain ? [] : [...tx.entries({ prefix, from: job.value, limit: MESSAGES_PER_STEP + 1 })];
  const [next] = entries.splice(MESSAGES_PER_STEP);
  for (const { value } of entries) {
    const message = reopenMessage(messageInRecord(value));
    if (message.signer.equals(key)) sets.revoke(tx, message);
  }
  if (next) tx.put(job.key, next.key.subarray(prefix.length));
  else tx.delete(job.key);
  return true;
}
