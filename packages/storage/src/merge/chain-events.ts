import { EMPTY, toHex } from "@lyman/common";
import type { Steps, Transaction } from "@lyman/db";
import {
  catchHubError,
  HubError,
  MAX_FID,
  type OnChainEvent,
  OnChainEventType,
  SignerEventType,
} from "@lyman/protocol";
import { checkChainEvent } from "../identity/check-event.ts";
import {
  ChainLookup,
  chainEventKey,
  chainPosition,
  isKeyAdd,
  isSignerAdd,
  newCustodianIn,
} from "../identity/lookup.ts";
import { type ChainReading, RecentBlocks, recordReading } from "../identity/recent-blocks.ts";
import { type ChainEventParts, eraseChainEvent, writeChainEvent } from "../identity/write-event.ts";
import type { Expiries } from "../jobs/expiries.ts";
import type { Revocations } from "../jobs/revocation.ts";
import { transferKeys } from "./custody-transfer.ts";
import type { MessageSets } from "./message-sets.ts";
import { messagesDependingOn } from "./reorg.ts";

function admit(tx: Transaction, event: OnChainEvent): void {
  checkChainEvent(event);
  if (tx.get(chainEventKey(event.type, event.fid, chainPosition(event)))) {
    throw new HubError("bad_request.duplicate", "the chain event has already been merged");
  }
  if (event.type !== OnChainEventType.EVENT_TYPE_SIGNER || !isKeyAdd(event)) return;
  const key = event.signerEventBody?.key ?? EMPTY;
  const latest = new ChainLookup(tx).latestKeyEvent(event.fid, key);
  // A removed key cannot be added again by the same version of the key registry contract.
  if (
    latest?.signerEventBody?.eventType === SignerEventType.REMOVE &&
    latest.version === event.version &&
    chainPosition(latest).compare(chainPosition(event)) < 0
  ) {
    throw new HubError("bad_request.conflict", `fid ${event.fid} removed key ${toHex(key)}, and removal is final`);
  }
}

export interface MergeParts extends ChainEventParts {
  expiries: Expiries;
  revocations: Revocations;
  sets: MessageSets;
}

/** For each item of a batch, its rejection, or undefined if it was merged. */
export type Rejections = (HubError | undefined)[];

function mergeOne(tx: Transaction, parts: MergeParts, event: OnChainEvent): HubError | undefined {
  const rejection = catchHubError(() => admit(tx, event));
  if (rejection) return rejection;

  const isLatestOfKey = writeChainEvent(tx, parts, event);
  // An admin reset revokes the key's messages as a removal does, because a hub that joins later could never accept
  // them. Adding a key that is not Ed25519 revokes too, because it overrides a gasless key with the same bytes.
  if (isLatestOfKey && !isSignerAdd(event)) parts.revocations.schedule(tx, event.fid);
  if (event.type === OnChainEventType.EVENT_TYPE_STORAGE_RENT) parts.expiries.rentAdded(tx, event);
  return undefined;
}

/**
 * Erases the `undone` events and merges `events`. Messages are checked only against the end state, so an event that a
 * reorg drops and adds again revokes nothing.
 */
function* replace(
  tx: Transaction,
  parts: MergeParts,
  undone: readonly OnChainEvent[],
  events: readonly OnChainEvent[],
): Steps<Rejections> {
  const { sets, revocations, expiries } = parts;
  const chain = new ChainLookup(tx);
  const moves = [...undone, ...events].filter((event) => newCustodianIn(event) && event.fid <= MAX_FID);
  const formerCustodians = new Map(moves.map(({ fid }) => [fid, chain.custodian(fid)]));

  for (const event of undone) {
    eraseChainEvent(tx, parts, event);
    if (event.type === OnChainEventType.EVENT_TYPE_STORAGE_RENT) expiries.rentUndone(tx, event);
    yield;
  }
  const rejections: Rejections = [];
  for (const event of events) {
    rejections.push(mergeOne(tx, parts, event));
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

/**
 * Stores chain events, after undoing any that a reorg dropped. Chain order decides custody and keys, not arrival order.
 * Yields after each event, so that a long range of blocks does not block the event loop.
 */
export function* mergeChainEvents(
  tx: Transaction,
  parts: MergeParts,
  events: readonly OnChainEvent[],
  reading?: ChainReading,
): Steps<Rejections> {
  const undone = reading ? new RecentBlocks(tx).replacedBy(reading) : [];
  const rejections: Rejections = [];
  if (undone.length > 0) rejections.push(...(yield* replace(tx, parts, undone, events)));
  else for (const event of events) rejections.push(...(yield* replace(tx, parts, [], [event])));
  const merged = events.filter((_, index) => !rejections[index]);
  if (reading) recordReading(tx, reading, merged);
  return rejections;
}
