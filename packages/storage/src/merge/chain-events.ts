import { EMPTY, toHex } from "@lyman/common";
import type { Steps, Transaction } from "@lyman/db";
import {
  catchHubError,
  chainEventSyncId,
  HubError,
  HubEventType,
  MAX_FID,
  type OnChainEvent,
  OnChainEventType,
  SignerEventType,
} from "@lyman/protocol";
import type { Trie } from "@lyman/trie";
import type { EventLog } from "../events/event-log.ts";
import type { Accounts } from "../identity/accounts.ts";
import { checkChainEvent } from "../identity/check-event.ts";
import {
  ChainLookup,
  chainEventKey,
  chainPosition,
  isKeyAdd,
  isSignerAdd,
  newCustodianIn,
} from "../identity/lookup.ts";
import { type ChainReading, recordReading, RecentBlocks } from "../identity/recent-blocks.ts";
import { writeChainEvent } from "../identity/write-event.ts";
import type { Expiries } from "../jobs/expiries.ts";
import type { Revocations } from "../jobs/revocation.ts";
import { transferKeys } from "./custody-transfer.ts";
import type { MessageSets } from "./message-sets.ts";
import { eraseChainEvent, messagesDependingOn } from "./reorg.ts";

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

export interface ChainEventParts {
  accounts: Accounts;
  expiries: Expiries;
  revocations: Revocations;
  sets: MessageSets;
  trie: Trie;
  events: EventLog;
}

/** Stores chain events, and derives custody, keys and rent from them. Chain order decides, not arrival order. */
export class ChainEvents {
  readonly #parts: ChainEventParts;

  constructor(parts: ChainEventParts) {
    this.#parts = parts;
  }

  /**
   * Yields after each event, so that the writer can give the event loop turns during a long range of blocks.
   * Returns each event's rejection, if any. A refused event changes nothing.
   */
  *merge(tx: Transaction, events: readonly OnChainEvent[], reading?: ChainReading): Steps<(HubError | undefined)[]> {
    const undone = reading ? new RecentBlocks(tx).replacedBy(reading) : [];
    const rejections: (HubError | undefined)[] = [];
    if (undone.length > 0) rejections.push(...(yield* this.#swap(tx, undone, events)));
    else for (const event of events) rejections.push(...(yield* this.#swap(tx, [], [event])));
    const merged = events.filter((_, index) => !rejections[index]);
    if (reading) recordReading(tx, reading, merged);
    return rejections;
  }

  /** Messages are judged only by the outcome, so an event that goes and comes again costs none. */
  *#swap(
    tx: Transaction,
    undone: readonly OnChainEvent[],
    events: readonly OnChainEvent[],
  ): Steps<(HubError | undefined)[]> {
    const { sets, revocations } = this.#parts;
    const chain = new ChainLookup(tx);
    const moves = [...undone, ...events].filter((event) => newCustodianIn(event) && event.fid <= MAX_FID);
    const formerCustodians = new Map(moves.map(({ fid }) => [fid, chain.custodian(fid)]));

    for (const event of undone) {
      this.#undo(tx, event);
      yield;
    }
    const rejections: (HubError | undefined)[] = [];
    for (const event of events) {
      rejections.push(this.#store(tx, event));
      yield;
    }

    for (const [fid, former] of formerCustodians) {
      const present = chain.custodian(fid);
      if (former && present ? former.equals(present) : former === present) continue;
      transferKeys(tx, sets, fid, former, present);
      if (former) sets.revokeOrphans(tx, fid);
    }
    for (const message of messagesDependingOn(tx, undone)) sets.revoke(tx, message);
    for (const fid of new Set(undone.map((event) => event.fid))) revocations.schedule(tx, fid);
    return rejections;
  }

  #undo(tx: Transaction, event: OnChainEvent): void {
    const { accounts, expiries, trie } = this.#parts;
    accounts.willChange(event.fid);
    eraseChainEvent(tx, event);
    trie.delete(chainEventSyncId(event));
    if (event.type === OnChainEventType.EVENT_TYPE_STORAGE_RENT) expiries.rentUndone(tx, event);
  }

  #store(tx: Transaction, event: OnChainEvent): HubError | undefined {
    const rejection = catchHubError(() => admit(tx, event));
    if (rejection) return rejection;

    const { accounts, expiries, revocations, trie, events } = this.#parts;
    accounts.willChange(event.fid);
    const { bytes, isLatestOfKey } = writeChainEvent(tx, event);
    trie.insert(chainEventSyncId(event));
    events.append(HubEventType.MERGE_ON_CHAIN_EVENT, { subject: bytes, deletedMessages: [] });
    // A reset revokes as a removal does: a hub that joins later could never accept the key's messages.
    // An add of another key type may overrule a gasless key with the same bytes.
    if (isLatestOfKey && !isSignerAdd(event)) revocations.schedule(tx, event.fid);
    if (event.type === OnChainEventType.EVENT_TYPE_STORAGE_RENT) expiries.rentAdded(tx, event);
    return undefined;
  }
}
