import { EMPTY } from "@lyman/common";
import type { Transaction } from "@lyman/db";
import { encode, OnChainEvent, OnChainEventType } from "@lyman/protocol";
import { readMeta, writeMeta } from "../schema/meta.ts";
import { chainEventKey, chainPosition, custodyKey, heldByKey, keyKey, newCustodianIn } from "./lookup.ts";
import { addToRentTotal } from "./rent-total.ts";

/** Points `key` at the event, unless it points at a later one. Returns whether it did. */
function advance(tx: Transaction, key: Buffer, event: OnChainEvent): boolean {
  const position = chainPosition(event);
  if (tx.get(key)?.compare(position) === 1) return false;
  tx.put(key, position);
  return true;
}

/** Stores an event, and brings custody and keys up to date. It touches no message. */
export function writeChainEvent(tx: Transaction, event: OnChainEvent): { bytes: Buffer; isLatestOfKey: boolean } {
  const { type, fid } = event;
  const bytes = encode(OnChainEvent, event);
  tx.put(chainEventKey(type, fid, chainPosition(event)), bytes);
  addToRentTotal(tx, event, 1);
  const custodian = newCustodianIn(event);
  if (custodian) {
    if (!tx.get(custodyKey(fid))) writeMeta(tx, "fidCount", (readMeta(tx, "fidCount") ?? 0) + 1);
    tx.put(heldByKey(custodian, fid), EMPTY);
    advance(tx, custodyKey(fid), event);
  }
  const isLatestOfKey =
    type === OnChainEventType.EVENT_TYPE_SIGNER && advance(tx, keyKey(fid, event.signerEventBody?.key), event);
  return { bytes, isLatestOfKey };
}
