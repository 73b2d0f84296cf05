// What some messages need besides a key and storage, such as a name or a verified address. The same check admits a
// message, and later revokes it if a prerequisite is lost.

import { toHex } from "@lyman/common";
import type { Reader } from "@lyman/db";
import {
  catchHubError,
  farcasterToUnixTime,
  isEnsName,
  isSelfRemoval,
  keyBodyOf,
  keyRequestOf,
  MissingDependencyError,
  primaryAddressIn,
  proFeatureIn,
  reopenMessage,
  SetId,
  type SignedMessage,
  UserDataType,
  usernameIn,
} from "@lyman/protocol";
import { unknownSigner } from "../identity/accounts.ts";
import { ChainLookup } from "../identity/lookup.ts";
import { MessageLookup } from "../messages/lookup.ts";
import { NameLookup } from "../names/lookup.ts";
import { KeySlot, keySlot } from "../sets/keys.ts";
import { userDataKey } from "../sets/user-data.ts";
import { verificationKey } from "../sets/verifications.ts";

const FIELDS_WITH_PREREQUISITES = [
  UserDataType.USERNAME,
  UserDataType.USER_DATA_PRIMARY_ADDRESS_ETHEREUM,
  UserDataType.USER_DATA_PRIMARY_ADDRESS_SOLANA,
];

function missingPrerequisite(reason: string): MissingDependencyError {
  return new MissingDependencyError("bad_request.validation_failure", reason);
}

function hasVerified(reader: Reader, fid: number, address: Buffer): boolean {
  return new MessageLookup(reader).holder(SetId.Verifications, verificationKey(fid, address))?.isRemove === false;
}

export function isCustodian(reader: Reader, fid: number, address: Buffer | undefined): boolean {
  return !!address && !!new ChainLookup(reader).custodian(fid)?.equals(address);
}

/** Checks Pro as of the message's timestamp, so that every hub agrees and a lapsed subscription revokes nothing. */
function checkPro(reader: Reader, { data: { fid, timestamp } }: SignedMessage, feature: string): void {
  const at = farcasterToUnixTime(timestamp);
  if (new ChainLookup(reader).proExpiry(fid, at) < at)
    throw missingPrerequisite(`${feature} needs Pro, which fid ${fid} did not have at that time`);
}

function checkUsername(reader: Reader, fid: number, name: string): void {
  const holder = new NameLookup(reader).proof(Buffer.from(name))?.fid;
  if (holder === fid) return;
  const missing = isEnsName(name) ? `send a username proof for ${name} first` : `the fname ${name} is not registered`;
  throw missingPrerequisite(holder ? `the name ${name} belongs to fid ${holder}` : missing);
}

function checkKeyMessage(reader: Reader, { data, signer, custodian }: SignedMessage): void {
  if (isSelfRemoval(data)) {
    if (new MessageLookup(reader).holder(SetId.Keys, keySlot(data.fid, signer, KeySlot.Custody))) return;
    throw unknownSigner(`${toHex(signer)} is not a gasless key of fid ${data.fid}`);
  }
  if (!isCustodian(reader, data.fid, custodian))
    throw missingPrerequisite(`the signature is not by the custody address of fid ${data.fid}`);
  const request = data.keyAddBody && keyRequestOf(data.keyAddBody);
  // A former custodian counts too, so that transferring an app's fid does not revoke its users' keys.
  if (request && !new ChainLookup(reader).hasEverHeld(request.requestSigner, request.requestFid)) {
    throw missingPrerequisite(`the key request is not signed by the custody address of fid ${request.requestFid}`);
  }
}

/** Throws a MissingDependencyError if a prerequisite is missing. */
export function checkPrerequisites(reader: Reader, message: SignedMessage): void {
  const { data } = message;
  const { fid, userDataBody, usernameProofBody: proof } = data;
  const feature = proFeatureIn(message);
  if (feature) checkPro(reader, message, feature);

  const name = usernameIn(data);
  if (name) checkUsername(reader, fid, name);

  const address = userDataBody && primaryAddressIn(userDataBody);
  if (address && !hasVerified(reader, fid, address))
    throw missingPrerequisite(`fid ${fid} has not verified ${userDataBody.value}`);

  if (proof && !isCustodian(reader, fid, proof.owner) && !hasVerified(reader, fid, proof.owner)) {
    throw missingPrerequisite(
      `the name's owner, ${toHex(proof.owner)}, is neither the custody address of fid ${fid} nor verified by it`,
    );
  }
  if (keyBodyOf(data)) checkKeyMessage(reader, message);
}

/** Returns the fid's stored messages that have lost a prerequisite. */
export function orphanedMessages(reader: Reader, fid: number): SignedMessage[] {
  const stored = new MessageLookup(reader);
  const fields = FIELDS_WITH_PREREQUISITES.flatMap(
    (type) => stored.add(fid, SetId.UserData, userDataKey(fid, type)) ?? [],
  );
  const dependent = [...stored.all(fid, SetId.UsernameProofs), ...fields.map(reopenMessage)];
  return dependent.filter((message) => catchHubError(() => checkPrerequisites(reader, message)));
}
