import { EMPTY } from "@lyman/common";
import type { Transaction } from "@lyman/db";
import { chainEventSyncId, encode, HubEventType, OnChainEvent, OnChainEventType } from "@lyman/protocol";
import type { Trie } from "@lyman/trie";
import type { EventLog } from "../events/event-log.ts";
import { readMeta, writeMeta } from "../schema/meta.ts";
import type { Accounts } from "./accounts.ts";
import { ChainLookup, chainEventKey, chainPosition, custodyKey, heldByKey, keyKey, newCustodianIn } from "./lookup.ts";
import { addToRentTotal } from "./rent-total.ts";

/** The components that must be updated in the same commit as the stored chain events. */
export interface ChainEventParts {
  accounts: Accounts;
  trie: Trie;
  events: EventLog;
}

/** Stores the event's position under `key`, unless a later position is stored there. Returns true if it wrote. */
function advance(tx: Transaction, key: Buffer, event: OnChainEvent): boolean {
  const position = chainPosition(event);
  if (tx.get(key)?.compare(position) === 1) return false;
  tx.put(key, position);
  return true;
}

/**
 * Stores an event and updates the custody and key indexes, but revokes no message. Returns true for a signer event that
 * is now the latest for its key.
 */
export function writeChainEvent(tx: Transaction, parts: ChainEventParts, event: OnChainEvent): boolean {
  const { type, fid } = event;
  parts.accounts.willChange(fid);
  const bytes = encode(OnChainEvent, event);
  tx.put(chainEventKey(type, fid, chainPosition(event)), bytes);
  parts.trie.insert(chainEventSyncId(event));
  parts.events.append(HubEventType.MERGE_ON_CHAIN_EVENT, { subject: bytes, deletedMessages: [] });
  addToRentTotal(tx, event, 1);
  const custodian = newCustodianIn(event);
  if (custodian) {
    if (!tx.get(custodyKey(fid))) writeMeta(tx, "fidCount", (readMeta(tx, "fidCount") ?? 0) + 1);
    tx.put(heldByKey(custodian, fid), EMPTY);
    advance(tx, custodyKey(fid), event);
  }
  return type === OnChainEventType.EVENT_TYPE_SIGNER && advance(tx, keyKey(fid, event.signerEventBody?.key), event);
}

function pointAt(tx: Transaction, key: Buffer, event: OnChainEvent | undefined): void {
  if (event) tx.put(key, chainPosition(event));
  else tx.delete(key);
}

/** Deletes a stored event, and recomputes custody and keys from the remaining events. It changes no message. */
export function eraseChainEvent(tx: Transaction, parts: ChainEventParts, event: OnChainEvent): void {
  const { type, fid } = event;
  parts.accounts.willChange(fid);
  tx.delete(chainEventKey(type, fid, chainPosition(event)));
  parts.trie.delete(chainEventSyncId(event));
  addToRentTotal(tx, event, -1);
  const latestFirst = (): OnChainEvent[] => new ChainLookup(tx).events(type, fid).reverse();

  const key = type === OnChainEventType.EVENT_TYPE_SIGNER ? event.signerEventBody?.key : undefined;
  if (key) {
    const latest = latestFirst().find((other) => other.signerEventBody?.key.equals(key));
    pointAt(tx, keyKey(fid, key), latest);
  }

  const custodian = newCustodianIn(event);
  if (custodian) {
    const left = latestFirst().filter(newCustodianIn);
    pointAt(tx, custodyKey(fid), left[0]);
    if (!left.some((other) => newCustodianIn(other)?.equals(custodian))) tx.delete(heldByKey(custodian, fid));
    if (left.length === 0) writeMeta(tx, "fidCount", (readMeta(tx, "fidCount") ?? 1) - 1);
  }
}
