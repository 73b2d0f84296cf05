import { joinBytes, readUint64, uint64 } from "@lyman/common";
import type { Reader, Transaction } from "@lyman/db";
import { Table } from "./tables.ts";

/** How far each external source has been read and checked, and when the daily check of ENS names is next due. */
export type Cursor =
  | "nextChainBlock"
  | "nextBaseBlock"
  | "firstChainBlock"
  | "nextFidToAudit"
  | `rentCheckpoint${"NextBlock" | "ContractUnits" | "StoredUnits"}`
  | "lastFnameTransfer"
  | "nextNameCheck"
  | "upstreamFingerprint"
  | "hasKeyNonces"
  | `nextEventOfShard${number}`;

/** Storing this as `nextNameCheck` turns the check off. */
export const NEVER = Number.MAX_SAFE_INTEGER;

export type MetaName =
  | Cursor
  | "format"
  | "migratingFrom"
  | "isTrieUnfinished"
  | "network"
  | "isMirror"
  | `keyNonceOfFid${number}`
  | "chainFingerprint"
  | "fidCount"
  | "fnameCount"
  | "rentedUnits"
  | "nextFidToSumRents"
  | "lastBlockTime"
  | "eventsTrimmedThrough"
  | `eventTimeline${"" | "Clock" | "Block"}`
  | "eventsAt";

export function metaKey(name: MetaName): Buffer {
  return joinBytes(Table.Meta, Buffer.from(name));
}

export function readMeta(reader: Pick<Reader, "get">, name: MetaName): number | undefined {
  const value = reader.get(metaKey(name));
  return value && readUint64(value);
}

export function writeMeta(tx: Transaction, name: MetaName, value: number): void {
  tx.put(metaKey(name), uint64(value));
}
