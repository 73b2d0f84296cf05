// The signer set, which holds gasless keys. The custodian signs only a message's body, and anyone can wrap that body in
// a new envelope with any timestamp. So conflicts are decided by the body, and the envelope only breaks ties.

import { joinBytes, uint32 } from "@lyman/common";
import {
  bodyOf,
  HubError,
  hash160,
  isSelfRemoval,
  keyRequestOf,
  MAX_GASLESS_KEYS,
  type MessageData,
  SetId,
  type SignedMessage,
} from "@lyman/protocol";
import { Table } from "../schema/tables.ts";
import { laterWins, type Rank, type SetDefinition, type SetLookup } from "./definition.ts";

/**
 * Each key has two slots. `Custody` holds the custodian's add, or the removal that replaces it. `SelfRemoval` holds a
 * removal signed by the key itself. The add stays beside a self-removal as proof that the key was authorized, because
 * anyone can generate a key and sign its removal.
 */
export enum KeySlot {
  Custody = 0,
  SelfRemoval = 1,
}

/** Twice the limit on live keys, so that removals can be kept too. */
const MAX_KEYS_KEPT = 2 * MAX_GASLESS_KEYS;

export function keySlot(fid: number, key: Buffer, slot: KeySlot): Buffer {
  return joinBytes(uint32(fid), key, slot);
}

export function keysByNonce(fid: number): Buffer {
  return joinBytes(Table.KeysByNonce, uint32(fid));
}

/** Parses a key of the KeysByNonce index. */
export function nonceAndKeyIn(indexKey: Buffer): { nonce: number; key: Buffer } {
  return { nonce: indexKey.readUInt32BE(5), key: indexKey.subarray(9, 9 + 32) };
}

export function isCustodyRemoval({ weight }: Rank): boolean {
  return weight[0] === 1;
}

/** Whether the custodian signed the same body in both messages. A weight's last byte ranks only the envelope. */
export function isSameGrant(a: Rank, b: Rank): boolean {
  return a.weight.subarray(0, -1).equals(b.weight.subarray(0, -1));
}

function bodyIn(data: MessageData): { key: Buffer; nonce: number; deadline: number } {
  return data.keyAddBody ?? bodyOf(data, "keyRemoveBody");
}

/**
 * Ranks the messages for one key. A removal wins, then the higher nonce, then the higher hash of the terms (deadline,
 * TTL and scopes), then an envelope that no third party could have made.
 */
function weight({ data, signer, custodian }: SignedMessage): Buffer {
  // All self-removals of a key have the same weight.
  if (isSelfRemoval(data)) return joinBytes(0, 0);
  const { key, nonce, deadline } = bodyIn(data);
  const add = data.keyAddBody;
  const terms = hash160(joinBytes(uint32(deadline), uint32(add?.ttl ?? 0), ...(add?.scopes ?? [])));
  const isOwnRequest = add && custodian?.equals(keyRequestOf(add).requestSigner);
  return joinBytes(add ? 0 : 1, uint32(nonce), terms, add && signer.equals(key) ? 2 : isOwnRequest ? 1 : 0);
}

function messagesIn(stored: SetLookup, fid: number, key: Buffer, slots: KeySlot[]): SignedMessage[] {
  const holders = slots.flatMap((slot) => stored.holder(SetId.Keys, keySlot(fid, key, slot)) ?? []);
  return holders.map(({ position }) => stored.message(fid, SetId.Keys, position));
}

/** Returns the key with the lowest nonce if the set is full and this message would add a new key. */
export function keyToPrune(data: MessageData, stored: SetLookup): { nonce: number; key: Buffer } | undefined {
  if (stored.holder(SetId.Keys, keySlot(data.fid, bodyIn(data).key, KeySlot.Custody))) return undefined;
  const held = stored.indexed(keysByNonce(data.fid));
  return held[0] && held.length >= MAX_KEYS_KEPT ? nonceAndKeyIn(held[0].key) : undefined;
}

export const keys: SetDefinition = {
  id: SetId.Keys,
  // Keys use no storage. `displaces` bounds the set by nonce instead, because a timestamp can be forged.
  limit: () => Number.POSITIVE_INFINITY,
  conflictKey: ({ data }) =>
    keySlot(data.fid, bodyIn(data).key, isSelfRemoval(data) ? KeySlot.SelfRemoval : KeySlot.Custody),
  weight,
  compare: (a, b) => a.weight.compare(b.weight) || laterWins(a, b),
  restates: (a, b) => a.weight.equals(b.weight),
  indexes(data) {
    const { nonce, key } = bodyIn(data);
    return isSelfRemoval(data) ? [] : [joinBytes(keysByNonce(data.fid), uint32(nonce), key)];
  },

  checkConflicts({ data }, _, stored) {
    const { key, nonce } = bodyIn(data);
    if (isSelfRemoval(data)) {
      const byCustody = stored.holder(SetId.Keys, keySlot(data.fid, key, KeySlot.Custody));
      if (byCustody && isCustodyRemoval(byCustody))
        throw new HubError("bad_request.conflict", "the key has already been removed");
      return;
    }
    // A removal has a higher nonce than its add. So once the removal is pruned, this check rejects a replay of the add.
    const lowest = keyToPrune(data, stored);
    if (lowest && (nonce - lowest.nonce || key.compare(lowest.key)) < 0) {
      throw new HubError("bad_request.prunable", `fid ${data.fid} has ${MAX_KEYS_KEPT} keys with higher nonces`);
    }
  },

  displaces({ data }, stored) {
    if (isSelfRemoval(data)) return [];
    const lowest = keyToPrune(data, stored);
    if (lowest) return messagesIn(stored, data.fid, lowest.key, [KeySlot.Custody, KeySlot.SelfRemoval]);
    return data.keyRemoveBody ? messagesIn(stored, data.fid, data.keyRemoveBody.key, [KeySlot.SelfRemoval]) : [];
  },
};
