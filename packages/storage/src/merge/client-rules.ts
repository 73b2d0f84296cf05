// Rules for clients' submissions only. They depend on the time or on arrival order, so hubs would diverge if they
// applied them to messages from peers.

import { toHex } from "@lyman/common";
import type { Reader } from "@lyman/db";
import {
  farcasterToUnixTime,
  HubError,
  invalid,
  isSelfRemoval,
  type KeyAddBody,
  keyBodyOf,
  keyRequestOf,
  MAX_GASLESS_KEYS,
  type MessageData,
  proFeatureIn,
  type SignedMessage,
} from "@lyman/protocol";
import type { Accounts, Authority } from "../identity/accounts.ts";
import {
  gaslessGrant,
  gaslessGrants,
  hasRemovedItself,
  highestNonce,
  isManagedOnChain,
  readKeyUse,
} from "../identity/gasless.ts";
import { ChainLookup } from "../identity/lookup.ts";
import { MessageLookup } from "../messages/lookup.ts";
import type { Row } from "../messages/rows.ts";
import type { Rank } from "../sets/definition.ts";
import { isSameGrant, keyToPrune } from "../sets/keys.ts";
import { isCustodian } from "./prerequisites.ts";

const LAST_NONCE = 2 ** 32 - 1;

/** Throws if a gasless key has gone unused for longer than its TTL. `now` is in Farcaster seconds in this file. */
export function checkNotExpired(
  reader: Reader,
  { data, signer }: SignedMessage,
  authority: Authority | undefined,
  now: number,
): void {
  if (!authority || authority === "onchain") return;
  if (readKeyUse(reader, data.fid, signer).lastUsedAt + authority.ttl < now) {
    const reason = `key ${toHex(signer)} has expired after ${authority.ttl} s unused: add it again with a higher nonce`;
    throw new HubError("bad_request.unknown_signer", reason);
  }
}

/** Peers judge Pro by the message's own time. Without this, a lapsed subscriber could go on by backdating. */
export function checkProIsActive(reader: Reader, message: SignedMessage, now: number): void {
  const [feature, { fid }] = [proFeatureIn(message), message.data];
  if (feature && new ChainLookup(reader).proExpiry(fid) < farcasterToUnixTime(now)) {
    throw invalid(`${feature} needs Pro, which fid ${fid} no longer has`);
  }
}

/** As on Snapchain, the units of the loan that this one would replace do not count as free. */
export function checkLoanIsFunded(reader: Reader, data: MessageData, accounts: Accounts): void {
  if (!data.lendStorageBody) return;
  const { numUnits, unitType } = data.lendStorageBody;
  const free = accounts.lendable(reader, data.fid, unitType);
  if (numUnits > free) throw invalid(`fid ${data.fid} can lend ${free} more units of that type, not ${numUnits}`);
}

function checkKeyAdd(reader: Reader, fid: number, body: KeyAddBody, mayExceedLimit: boolean, now: number): void {
  const { requestFid, requestSigner, deadline } = keyRequestOf(body);
  if (deadline < now) throw invalid(`the key request's deadline passed ${now - deadline} s ago`);
  if (!isCustodian(reader, requestFid, requestSigner))
    throw invalid(`the key request is signed by a former owner of fid ${requestFid}`);
  if (mayExceedLimit && gaslessGrants(reader, fid).length >= MAX_GASLESS_KEYS) {
    throw invalid(`fid ${fid} has ${MAX_GASLESS_KEYS} gasless keys, which is the limit: remove one first`);
  }
}

function checkNoLiveKeyIsPruned(reader: Reader, data: MessageData): void {
  const oldest = keyToPrune(data, new MessageLookup(reader))?.key;
  if (oldest && gaslessGrant(reader, data.fid, oldest)) {
    throw invalid(
      `the signer set is full, and key ${toHex(oldest)} would be pruned: add that one again or remove it first`,
    );
  }
}

/** Throws if a client may not submit this message. `holder` is the stored message that it would replace. */
export function checkClientRules(
  reader: Reader,
  row: Row,
  holder: Rank | undefined,
  setSize: number,
  now: number,
): void {
  const { data } = row.message;
  const { fid } = data;
  if (data.linkCompactStateBody && holder?.position.readUInt32BE() === data.timestamp) {
    throw new HubError("bad_request.conflict", "the hub has a link compact state of the same second");
  }

  const body = keyBodyOf(data);
  if (!body) return;
  if (holder && row.set.restates?.(row, holder))
    throw new HubError("bad_request.conflict", "the hub has this already, in another envelope");
  if (isManagedOnChain(reader, fid, body.key))
    throw invalid(`key ${toHex(body.key)} is on the chain, so only the chain can change it`);
  if (body.deadline < now) throw invalid(`the deadline passed ${now - body.deadline} s ago`);
  // A key's removal of itself is final and grants nothing, so a replay is harmless and needs no nonce check.
  if (isSelfRemoval(data)) return;
  if (data.keyAddBody && hasRemovedItself(reader, fid, body.key))
    throw new HubError("bad_request.conflict", "the key removed itself, and removal is final");

  const used = highestNonce(reader, fid) ?? 0;
  // A nonce may repeat in two cases: to replace an envelope that a third party submitted first, and to remove a key
  // whose add used the highest possible nonce.
  const mayRepeatNonce = (holder && isSameGrant(row, holder)) || (data.keyRemoveBody && body.nonce === LAST_NONCE);
  if (body.nonce <= used && !mayRepeatNonce) {
    throw invalid(`the nonce is ${body.nonce}; it must exceed ${used}, the last that fid ${fid} used`);
  }
  if (data.keyAddBody) checkKeyAdd(reader, fid, data.keyAddBody, !holder && setSize >= MAX_GASLESS_KEYS, now);
  checkNoLiveKeyIsPruned(reader, data);
}
