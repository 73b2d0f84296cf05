// A running total of the units in all stored rents, to compare with the storage registry's counter. An older database
// holds rents that the total does not include yet, so they are summed in the background, in order of fid.

import { joinBytes, uint32 } from "@lyman/common";
import type { Reader, Transaction } from "@lyman/db";
import { OnChainEvent, OnChainEventType } from "@lyman/protocol";
import { readMeta, writeMeta } from "../schema/meta.ts";
import { Table } from "../schema/tables.ts";

const RENTS = joinBytes(Table.ChainEvents, OnChainEventType.EVENT_TYPE_STORAGE_RENT);
const RENTS_PER_STEP = 1000;
const PAST_EVERY_FID = 2 ** 32;

const nextFidToSum = (reader: Reader): number => readMeta(reader, "nextFidToSumRents") ?? 0;

function addUnits(tx: Transaction, units: number): void {
  writeMeta(tx, "rentedUnits", Math.max(0, (readMeta(tx, "rentedUnits") ?? 0) + units));
}

/** Undefined while some rents have yet to be added up. */
export function rentTotal(reader: Reader): number | undefined {
  return nextFidToSum(reader) === PAST_EVERY_FID ? (readMeta(reader, "rentedUnits") ?? 0) : undefined;
}

/** Call with `sign` 1 when storing a chain event, and -1 when deleting it. Events other than rents are ignored. */
export function addToRentTotal(tx: Transaction, event: OnChainEvent, sign: 1 | -1): void {
  if (event.type !== OnChainEventType.EVENT_TYPE_STORAGE_RENT || event.fid >= nextFidToSum(tx)) return;
  addUnits(tx, sign * (event.storageRentEventBody?.units ?? 0));
}

/** Adds the rents of the next few fids to the total. */
export function sumMoreRents(tx: Transaction): void {
  const first = nextFidToSum(tx);
  if (first === PAST_EVERY_FID) return;
  let [units, count, lastFid, next] = [0, 0, first, PAST_EVERY_FID];
  for (const { value } of tx.entries({ prefix: RENTS, from: uint32(first) })) {
    const { fid, storageRentEventBody } = OnChainEvent.decode(value);
    if (count++ >= RENTS_PER_STEP && fid !== lastFid) {
      next = fid;
      break;
    }
    units += storageRentEventBody?.units ?? 0;
    lastFid = fid;
  }
  addUnits(tx, units);
  writeMeta(tx, "nextFidToSumRents", next);
}
