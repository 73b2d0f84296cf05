import { messageOf, toHex } from "@lyman/common";
import type { Transaction } from "@lyman/db";
import {
  HubError,
  HubEventType,
  keyBodyOf,
  type MessageLocation,
  reopenMessage,
  SetId,
  type SignedMessage,
} from "@lyman/protocol";
import { bareSignerKey, keyUseKey, readKeyUse, recordKeyUse, writeKeyUse } from "../identity/gasless.ts";
import { ChainLookup } from "../identity/lookup.ts";
import { logMerge, logRemoval, type Removal } from "../messages/log-changes.ts";
import { MessageLookup } from "../messages/lookup.ts";
import { indexKeys, locationOf, positionOf, type Row, rowOf } from "../messages/rows.ts";
import { KeySlot, keySlot } from "../sets/keys.ts";
import type { Change, CopyParts, MessageChanges } from "./change.ts";
import { deleteBareProof } from "./names.ts";

type Merge = Extract<Change, { kind: "merge" }>;

/** Returns the message's row, or a rejection if its type or fields cannot be stored. A mirror skips validation. */
function storableRow(message: SignedMessage): Row | HubError {
  try {
    const row = rowOf(message);
    row.set.facet?.(message.data);
    indexKeys(row);
    return row;
  } catch (error) {
    return new HubError("not_implemented", `message ${toHex(message.hash)} cannot be stored: ${messageOf(error)}`);
  }
}

function deleteAt(tx: Transaction, parts: CopyParts, { fid, set, timestamp, hash }: MessageLocation): SignedMessage[] {
  const bytes = new MessageLookup(tx).bytes(fid, set, positionOf(timestamp, hash));
  if (!bytes) return [];
  const message = reopenMessage(bytes);
  const { keyAddBody, lendStorageBody } = message.data;
  parts.table.delete(tx, rowOf(message));
  if (keyAddBody) tx.delete(keyUseKey(fid, keyAddBody.key));
  if (lendStorageBody) parts.accounts.loanWillChange(fid, lendStorageBody.toFid);
  return [message];
}

/** Deletes a message and logs the event. Returns the message, or an empty list if it was not stored. */
export function removeCopy(tx: Transaction, parts: CopyParts, at: MessageLocation, loggedAs: Removal): SignedMessage[] {
  const gone = deleteAt(tx, parts, at);
  for (const message of gone) logRemoval(parts.events, loggedAs, message);
  return gone;
}

export function removeKeyAdd(tx: Transaction, parts: CopyParts, fid: number, key: Buffer): SignedMessage[] {
  const holder = new MessageLookup(tx).holder(SetId.Keys, keySlot(fid, key, KeySlot.Custody));
  return holder ? removeCopy(tx, parts, locationOf(fid, SetId.Keys, holder.position), HubEventType.PRUNE_MESSAGE) : [];
}

function updateDerivedState(tx: Transaction, { accounts }: CopyParts, { message, keyUseStepSeconds = 0 }: Merge): void {
  const { data, signer } = message;
  const { fid, timestamp, keyAddBody, lendStorageBody, usernameProofBody } = data;
  const key = keyBodyOf(data)?.key;
  if (key) {
    tx.delete(bareSignerKey(fid, key));
    if (keyAddBody) writeKeyUse(tx, fid, key, { addedAt: timestamp, lastUsedAt: timestamp });
    else tx.delete(keyUseKey(fid, key));
  } else if (tx.get(keyUseKey(fid, signer)) && timestamp > readKeyUse(tx, fid, signer).lastUsedAt + keyUseStepSeconds)
    recordKeyUse(tx, fid, signer, timestamp);
  if (lendStorageBody) accounts.loanWillChange(fid, lendStorageBody.toFid);
  if (usernameProofBody) deleteBareProof(tx, usernameProofBody.name);
}

/** Stores a message, replacing any with the same conflict key. With `mustWin`, the set's conflict rule decides. */
export function mergeCopy(tx: Transaction, parts: CopyParts, merge: Merge): MessageChanges | HubError {
  const { message, replaces = [], mustWin } = merge;
  const { fid } = message.data;
  if (keyBodyOf(message.data)) message.custodian = new ChainLookup(tx).custodian(fid);
  const row = storableRow(message);
  if (row instanceof HubError) return row;

  const stored = new MessageLookup(tx);
  const set = row.set.id;
  const rank = stored.holder(set, row.conflictKey);
  if (mustWin && rank && row.set.compare(row, rank) < 0) return { deleted: [] };
  const holder = rank?.position;
  // Compare the signers too, because the same data may have been signed again with another key.
  if (holder?.equals(row.position) && stored.message(fid, set, holder).signer.equals(message.signer))
    return { deleted: replaces.flatMap((at) => removeCopy(tx, parts, at, HubEventType.PRUNE_MESSAGE)) };

  const rivals = holder ? [locationOf(fid, set, holder)] : [];
  const losers = [...rivals, ...replaces].flatMap((at) => deleteAt(tx, parts, at));
  parts.table.insert(tx, row);
  updateDerivedState(tx, parts, merge);
  const replaced = losers.filter(({ hash }) => !hash.equals(message.hash));
  logMerge(parts.events, message, replaced);
  return { added: message, deleted: losers };
}
