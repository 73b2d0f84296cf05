// Finds and deletes the records that the copy holds for an fid, but that the upstream does not list.
import { setImmediate } from "node:timers/promises";
import {
  MAX_BATCH_MESSAGES,
  type MessageLocation,
  type OnChainEvent,
  SetId,
  type Signer,
  type UserNameProof,
} from "@lyman/protocol";
import type { Change, Copy } from "@lyman/storage";
import type { Session } from "../session.ts";
import type { Listing } from "./listing.ts";

/** `names` and `keys` hold only records without a message in the copy. Records with a message are in `messages`. */
export interface Records {
  messages: MessageLocation[];
  chainEvents: OnChainEvent[];
  names: UserNameProof[];
  keys: Signer[];
}

export const noRecords = (): Records => ({ messages: [], chainEvents: [], names: [], keys: [] });

export const countOf = (records: Records): number =>
  Object.values(records).reduce((sum, { length }) => sum + length, 0);

const placeOf = ({ type, blockNumber, logIndex }: OnChainEvent): string => `${type} ${blockNumber} ${logIndex}`;

export function eventsNotIn(listed: readonly OnChainEvent[], events: readonly OnChainEvent[]): OnChainEvent[] {
  const places = new Set(listed.map(placeOf));
  return events.filter((event) => !places.has(placeOf(event)));
}

/** Snapchain lists names and keys, but not their messages. Such a message counts as listed if its name or key is. */
function isImpliedBy(copy: Copy, at: MessageLocation, { proofs, signers }: Listing): boolean {
  if (at.set !== SetId.UsernameProofs && at.set !== SetId.Keys) return false;
  const { usernameProofBody: proof, keyAddBody: grant } = copy.message(at)?.data ?? {};
  if (proof) return proofs.some(({ name, timestamp }) => name.equals(proof.name) && timestamp === proof.timestamp);
  return signers.some(({ key, nonce }) => grant?.key.equals(key) && grant.nonce === nonce);
}

/** Returns the copy's records that appear in none of the listings, which must all be of one fid. */
export async function missingFrom(copy: Copy, listings: readonly [Listing, ...Listing[]]): Promise<Records> {
  const [{ fid, hadMessages }] = listings;
  const messages: MessageLocation[] = [];
  for (const chunk of hadMessages ? copy.locations(fid) : []) {
    messages.push(...chunk.filter((at) => !listings.some((each) => each.has(at) || isImpliedBy(copy, at, each))));
    await setImmediate();
  }
  const events = listings.flatMap((each) => each.events);
  const proofs = listings.flatMap((each) => each.proofs);
  const signers = listings.flatMap((each) => each.signers);
  return {
    messages,
    chainEvents: eventsNotIn(events, copy.chainEventsOf(fid)),
    names: copy
      .proofsWithoutMessages(fid)
      .filter((held) => !proofs.some(({ name, timestamp }) => name.equals(held.name) && timestamp >= held.timestamp)),
    keys: copy.keysWithoutMessages(fid).filter((held) => !signers.some(({ key }) => key.equals(held.key))),
  };
}

/** Deletes the messages. Returns the changes that delete the other records and store the listing's names and keys. */
export async function deleteRecords(
  { copy, commit }: Session,
  { fid, proofs, signers }: Listing,
  { messages, chainEvents, names, keys }: Records,
): Promise<Change[]> {
  for (let start = 0; start < messages.length; start += MAX_BATCH_MESSAGES)
    await commit(messages.slice(start, start + MAX_BATCH_MESSAGES).map((at) => ({ kind: "prune", at })));
  const keptNames = copy.proofsWithoutMessages(fid).filter((held) => !names.some(({ name }) => name.equals(held.name)));
  const keptKeys = copy.keysWithoutMessages(fid).filter((held) => !keys.some(({ key }) => key.equals(held.key)));
  const changes: Change[] = [
    { kind: "allNames", fid, proofs: [...keptNames, ...proofs] },
    { kind: "allGaslessKeys", fid, signers: [...keptKeys, ...signers] },
  ];
  if (chainEvents.length > 0)
    changes.push({ kind: "allChainEvents", fid, events: eventsNotIn(chainEvents, copy.chainEventsOf(fid)) });
  return changes;
}
