// How a message is laid out in the tables.
import { EMPTY, joinBytes, uint32 } from "@lyman/common";
import {
  HASH_BYTES,
  type MessageLocation,
  type MessageType,
  type SetId,
  type SignedMessage,
  setIdOf,
} from "@lyman/protocol";
import { Table } from "../schema/tables.ts";
import type { Rank, SetDefinition } from "../sets/definition.ts";
import { SETS } from "../sets/index.ts";

const POSITION_BYTES = 4 + HASH_BYTES;
const FID_BYTES = 4;

/** A message with its set, its conflict key and its rank. */
export interface Row extends Rank {
  message: SignedMessage;
  set: SetDefinition;
  conflictKey: Buffer;
}

export function positionOf(timestamp: number, hash: Buffer): Buffer {
  return joinBytes(uint32(timestamp), hash);
}

export function rowOf(message: SignedMessage): Row {
  const { type, timestamp } = message.data;
  const set = SETS[setIdOf(type)];
  return {
    message,
    set,
    conflictKey: set.conflictKey(message),
    isRemove: type === set.removeType,
    position: positionOf(timestamp, message.hash),
    weight: set.weight?.(message) ?? EMPTY,
  };
}

export function fidPrefix(fid: number): Buffer {
  return joinBytes(Table.Messages, uint32(fid));
}

/** Omit `position` to get the prefix of the fid's whole set. */
export function messageKey(fid: number, set: SetId, position: Buffer = EMPTY): Buffer {
  return joinBytes(Table.Messages, uint32(fid), set, position);
}

export const isMessageKey = (key: Buffer): boolean => key[0] === Table.Messages;

export const hashInKey = (key: Buffer): Buffer => key.subarray(-HASH_BYTES);

export function locationOf(fid: number, set: SetId, position: Buffer): MessageLocation {
  return { fid, set, timestamp: position.readUInt32BE(), hash: position.subarray(4) };
}

export function positionInKey(key: Buffer): Buffer {
  return key.subarray(-POSITION_BYTES);
}

/** The type and facet come before the message, so that queries can filter without decoding it. */
export function encodeRecord({ data, bytes }: SignedMessage, facet: Buffer): Buffer {
  return joinBytes(data.type, facet.length, facet, bytes);
}

export function typeInRecord(record: Buffer): MessageType {
  return record.readUInt8(0);
}

export function facetInRecord(record: Buffer): Buffer {
  return record.subarray(2, 2 + record.readUInt8(1));
}

export function messageInRecord(record: Buffer): Buffer {
  return record.subarray(2 + record.readUInt8(1));
}

/** A slot records which message currently wins a conflict key. */
export function slotKey(set: SetId, conflictKey: Buffer): Buffer {
  return joinBytes(Table.Slots, set, conflictKey);
}

export function encodeRank({ isRemove, position, weight }: Rank): Buffer {
  return joinBytes(Number(isRemove), position, weight);
}

export function decodeRank(value: Buffer): Rank {
  return {
    isRemove: value[0] === 1,
    position: value.subarray(1, 1 + POSITION_BYTES),
    weight: value.subarray(1 + POSITION_BYTES),
  };
}

export function indexKeys({ message: { data }, set, isRemove, position }: Row): Buffer[] {
  if (isRemove || !set.indexes) return [];
  return set.indexes(data).map((index) => joinBytes(index, position, uint32(data.fid)));
}

export function parseIndexKey(key: Buffer): { fid: number; position: Buffer; key: Buffer } {
  return { key, fid: key.readUInt32BE(key.length - FID_BYTES), position: positionInKey(key.subarray(0, -FID_BYTES)) };
}
