// Reads gasless keys, which KEY_ADD messages grant without a chain transaction, and tracks their use.

import { EMPTY, joinBytes, uint32 } from "@lyman/common";
import type { Reader, Transaction } from "@lyman/db";
import { type KeyAddBody, reopenMessage, SetId, SignerEventType } from "@lyman/protocol";
import { MessageLookup } from "../messages/lookup.ts";
import { readMeta } from "../schema/meta.ts";
import { Table } from "../schema/tables.ts";
import { KeySlot, keySlot, keysByNonce, nonceAndKeyIn } from "../sets/keys.ts";
import { ChainLookup } from "./lookup.ts";

/** Times in Farcaster seconds. They differ between hubs, so only clients' submissions are checked against them. */
export interface KeyUse {
  addedAt: number;
  lastUsedAt: number;
}

export function keyUseKey(fid: number, key: Buffer): Buffer {
  return joinBytes(Table.KeyUse, uint32(fid), key);
}

/** The database key of a gasless key that a mirror copied without its message. Omit `key` for the fid's prefix. */
export function bareSignerKey(fid: number, key: Buffer = EMPTY): Buffer {
  return joinBytes(Table.BareSigners, uint32(fid), key);
}

export function readKeyUse(reader: Reader, fid: number, key: Buffer): KeyUse {
  const value = reader.get(keyUseKey(fid, key));
  return { addedAt: value?.readUInt32BE(0) ?? 0, lastUsedAt: value?.readUInt32BE(4) ?? 0 };
}

export function writeKeyUse(tx: Transaction, fid: number, key: Buffer, { addedAt, lastUsedAt }: KeyUse): void {
  tx.put(keyUseKey(fid, key), joinBytes(uint32(addedAt), uint32(lastUsedAt)));
}

export function recordKeyUse(tx: Transaction, fid: number, key: Buffer, at: number): void {
  const use = readKeyUse(tx, fid, key);
  if (at > use.lastUsedAt) writeKeyUse(tx, fid, key, { ...use, lastUsedAt: at });
}

/** Whether the key was added or removed on the chain, which overrides any message about it. */
export function isManagedOnChain(reader: Reader, fid: number, key: Buffer): boolean {
  const eventType = new ChainLookup(reader).latestKeyEvent(fid, key)?.signerEventBody?.eventType;
  return eventType === SignerEventType.ADD || eventType === SignerEventType.REMOVE;
}

export function hasRemovedItself(reader: Reader, fid: number, key: Buffer): boolean {
  return new MessageLookup(reader).holder(SetId.Keys, keySlot(fid, key, KeySlot.SelfRemoval)) !== undefined;
}

/** Returns the KEY_ADD body of a gasless key, or undefined if the key was removed. Does not check for expiry. */
export function gaslessGrant(reader: Reader, fid: number, key: Buffer): KeyAddBody | undefined {
  const bytes = new MessageLookup(reader).add(fid, SetId.Keys, keySlot(fid, key, KeySlot.Custody));
  const grant = bytes && reopenMessage(bytes).data.keyAddBody;
  return grant && !hasRemovedItself(reader, fid, key) && !isManagedOnChain(reader, fid, key) ? grant : undefined;
}

export function gaslessGrants(reader: Reader, fid: number): KeyAddBody[] {
  const held = new MessageLookup(reader).indexed(keysByNonce(fid));
  return held.flatMap(({ key }) => gaslessGrant(reader, fid, nonceAndKeyIn(key).key) ?? []);
}

/** Returns the highest nonce that the fid's current custodian has used. */
export function highestNonce(reader: Reader, fid: number): number | undefined {
  const [last] = reader.keys({ prefix: keysByNonce(fid), reverse: true, limit: 1 });
  return last && nonceAndKeyIn(last).nonce;
}

/** Returns the upstream's nonce for the fid on a mirror, which may hold no message that has it. Otherwise 0. */
export function copiedNonce(reader: Reader, fid: number): number {
  return readMeta(reader, `keyNonceOfFid${fid}`) ?? 0;
}
