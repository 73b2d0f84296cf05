import type { Transaction } from "@lyman/db";
import {
  catchRefusal,
  chainEventSyncId,
  EMPTY,
  encode,
  HubError,
  HubEventType,
  IdRegisterEventType,
  joinBytes,
  OnChainEvent,
  OnChainEventType,
  SignerEventType,
  toHex,
  uint32,
} from "@lyman/protocol";
import type { Trie } from "@lyman/trie";
import type { EventLog } from "../event-log.ts";
import type { Expiries } from "../expiries.ts";
import { readMeta, writeMeta } from "../meta.ts";
import { scheduleRevocation } from "../revocation.ts";
import { Table } from "../tables.ts";
import type { Accounts } from "./accounts.ts";
import { checkChainEvent } from "./check-event.ts";
import { ChainLookup, chainEventKey, chainPosition, custodyKey, isKeyAdd, keyKey } from "./lookup.ts";

/** Points `key` at the event, unless it points at a later one. Returns whether it did. */
function advance(tx: Transaction, key: Buffer, event: OnChainEvent): boolean {
  const position = chainPosition(event);
  if (tx.get(key)?.compare(position) === 1) return false;
  tx.put(key, position);
  return true;
}

function admit(tx: Transaction, event: OnChainEvent): void {
  checkChainEvent(event);
  if (tx.get(chainEventKey(event.type, event.fid, chainPosition(event)))) {
    throw new HubError("bad_request.duplicate", "the chain event has already been merged");
  }
  if (event.type !== OnChainEventType.EVENT_TYPE_SIGNER || !isKeyAdd(event)) return;
  const key = event.signerEventBody?.key ?? EMPTY;
  const latest = new ChainLookup(tx).latestKeyEvent(event.fid, key);
  // Removal is final within one generation of the contract.
  if (
    latest?.signerEventBody?.eventType === SignerEventType.REMOVE &&
    latest.version === event.version &&
    chainPosition(latest).compare(chainPosition(event)) < 0
  ) {
    throw new HubError("bad_request.conflict", `fid ${event.fid} removed key ${toHex(key)}, and removal is final`);
  }
}

function applyIdEvent(tx: Transaction, event: OnChainEvent): void {
  const { fid, idRegisterEventBody: body } = event;
  if (!body || body.eventType === IdRegisterEventType.CHANGE_RECOVERY) return;
  if (!tx.get(custodyKey(fid))) writeMeta(tx, "fidCount", (readMeta(tx, "fidCount") ?? 0) + 1);
  advance(tx, custodyKey(fid), event);
  tx.put(joinBytes(Table.FidsByAddress, body.to, uint32(fid)), EMPTY);
}

function applyKeyEvent(tx: Transaction, event: OnChainEvent): void {
  const key = event.signerEventBody?.key ?? EMPTY;
  // A reset revokes as a removal does: a hub that joins later could never accept the key's messages.
  if (advance(tx, keyKey(event.fid, key), event) && !isKeyAdd(event)) scheduleRevocation(tx, event.fid, key);
}

/** Stores chain events, and derives custody, keys and rent from them. Chain order decides, not arrival order. */
export class ChainEvents {
  readonly #accounts: Accounts;
  readonly #expiries: Expiries;
  readonly #trie: Trie;
  readonly #events: EventLog;

  constructor(accounts: Accounts, expiries: Expiries, trie: Trie, events: EventLog) {
    this.#accounts = accounts;
    this.#expiries = expiries;
    this.#trie = trie;
    this.#events = events;
  }

  /** Returns the refusal, if any. A refused event changes nothing. */
  merge(tx: Transaction, event: OnChainEvent): HubError | undefined {
    const refusal = catchRefusal(() => admit(tx, event));
    if (refusal) return refusal;

    this.#accounts.willChange(event.fid);
    const bytes = encode(OnChainEvent, event);
    tx.put(chainEventKey(event.type, event.fid, chainPosition(event)), bytes);
    if (event.type === OnChainEventType.EVENT_TYPE_ID_REGISTER) applyIdEvent(tx, event);
    if (event.type === OnChainEventType.EVENT_TYPE_SIGNER) applyKeyEvent(tx, event);
    if (event.type === OnChainEventType.EVENT_TYPE_STORAGE_RENT) this.#expiries.schedule(tx, event);
    this.#trie.insert(tx, chainEventSyncId(event));
    this.#events.append(tx, HubEventType.MERGE_ON_CHAIN_EVENT, bytes);
    return undefined;
  }
}
