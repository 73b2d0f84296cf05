// Wrappers of @farcaster/core's builders that produce the same bytes. They never change their arguments, also accept
// the body shapes of the 2023 SDK, and never fall back on a public RPC.
import * as core from "@farcaster/core";
import { err } from "neverthrow";
import { checkUint32, neverThrowing } from "./bad-input.ts";

export interface DataOptions {
  fid: number;
  network: core.FarcasterNetwork;
  /** Farcaster seconds. By default, now. */
  timestamp?: number;
}

/** viem clients by chain id, to check a contract wallet's signature with. */
// An interface, because a type alias would expand to a type that core does not export, breaking the .d.ts files.
interface PublicClients extends core.clients.PublicClients {}

export type CastInput = Partial<Omit<core.CastAddBody, "embeds">> & { embeds?: readonly (core.Embed | string)[] };

export type ProofInput = Partial<Omit<core.UserNameProof, "name">> & { name: Uint8Array | string };

export type VerificationInput = Partial<core.VerificationAddAddressBody> & {
  /** The former name of `claimSignature`. */
  ethSignature?: Uint8Array;
};

/** Copies the options, because @farcaster/core writes the time into them and reused options would keep an old time. */
function wrap<Body, Rest extends unknown[], Value, Input = Partial<Body>>(
  build: (body: Body, options: DataOptions, ...rest: Rest) => core.HubAsyncResult<Value>,
  // core fills in the fields that a body leaves out.
  toBody: (input: Input) => Partial<Body> = (input) => input as Partial<Body>,
): (body: Input, options: DataOptions, ...rest: Rest) => core.HubAsyncResult<Value> {
  return neverThrowing((body, options, ...rest) => build(toBody(body) as Body, { ...options }, ...rest));
}

function toCastBody(body: CastInput): Partial<core.CastAddBody> {
  return { ...body, embeds: body.embeds?.map((embed) => (typeof embed === "string" ? { url: embed } : embed)) };
}

function toVerificationBody({ ethSignature, ...body }: VerificationInput): Partial<core.VerificationAddAddressBody> {
  return { ...body, claimSignature: body.claimSignature ?? ethSignature };
}

function toProofBody({ name, ...body }: ProofInput): Partial<core.UserNameProof> {
  return { ...body, name: typeof name === "string" ? Buffer.from(name) : name };
}

/** Defaults the message's timestamp to the proof's, because hubs require the two to be equal. */
function datedLike({ timestamp }: core.UserNameProof, options: DataOptions): DataOptions {
  return { ...options, timestamp: options.timestamp ?? core.toFarcasterTime(timestamp * 1000).unwrapOr(undefined) };
}

function toLoanBody(body: core.LendStorageBody): core.LendStorageBody {
  checkUint32({ numUnits: body.numUnits ?? 0 });
  return body;
}

export const makeCastAdd = wrap(core.makeCastAdd, toCastBody);
export const makeCastAddData = wrap(core.makeCastAddData, toCastBody);

export const makeVerificationAddEthAddress = wrap(
  (body: core.VerificationAddAddressBody, options, signer: core.Signer, publicClients: PublicClients = {}) =>
    core.makeVerificationAddEthAddress(body, options, signer, publicClients),
  toVerificationBody,
);
export const makeVerificationAddEthAddressData = wrap(
  (body: core.VerificationAddAddressBody, options, publicClients: PublicClients = {}) =>
    core.makeVerificationAddEthAddressData(body, options, publicClients),
  toVerificationBody,
);

export const makeUsernameProof = wrap(
  (body: core.UserNameProof, options, signer: core.Signer) =>
    core.makeUsernameProof(body, datedLike(body, options), signer),
  toProofBody,
);
export const makeUsernameProofData = wrap(
  (body: core.UserNameProof, options) => core.makeUsernameProofData(body, datedLike(body, options)),
  toProofBody,
);

export function makeVerificationEthAddressClaim(
  fid: number,
  address: Uint8Array,
  network: core.FarcasterNetwork,
  blockHash: Uint8Array,
): core.HubResult<core.VerificationAddressClaimEthereum> {
  const claim = core.makeVerificationAddressClaim(fid, address, network, blockHash, core.Protocol.ETHEREUM);
  return claim as core.HubResult<core.VerificationAddressClaimEthereum>;
}

/** Builds and validates a message from data that was signed elsewhere. */
export async function makeMessageWithSignature(
  data: core.MessageData,
  signed: Pick<core.Message, "signature" | "signatureScheme" | "signer">,
  publicClients: PublicClients = {},
): core.HubAsyncResult<core.Message> {
  const hash = await core.makeMessageHash(data);
  if (hash.isErr()) return err(hash.error);
  const dataBytes = core.MessageData.encode(data).finish();
  const message = core.Message.create({
    data,
    dataBytes,
    hash: hash.value,
    hashScheme: core.HashScheme.BLAKE3,
    ...signed,
  });
  return core.validations.validateMessage(message, undefined, publicClients);
}

/** FNAME is the former name of USERNAME. */
export const UserDataType = { ...core.UserDataType, FNAME: core.UserDataType.USERNAME } as const;
export type UserDataType = core.UserDataType;

export const makeCastRemove = wrap(core.makeCastRemove);
export const makeCastRemoveData = wrap(core.makeCastRemoveData);
export const makeReactionAdd = wrap(core.makeReactionAdd);
export const makeReactionAddData = wrap(core.makeReactionAddData);
export const makeReactionRemove = wrap(core.makeReactionRemove);
export const makeReactionRemoveData = wrap(core.makeReactionRemoveData);
export const makeLinkAdd = wrap(core.makeLinkAdd);
export const makeLinkAddData = wrap(core.makeLinkAddData);
export const makeLinkRemove = wrap(core.makeLinkRemove);
export const makeLinkRemoveData = wrap(core.makeLinkRemoveData);
export const makeLinkCompactState = wrap(core.makeLinkCompactState);
export const makeLinkCompactStateData = wrap(core.makeLinkCompactStateData);
export const makeVerificationRemove = wrap(core.makeVerificationRemove);
export const makeVerificationRemoveData = wrap(core.makeVerificationRemoveData);
export const makeUserDataAdd = wrap(core.makeUserDataAdd);
export const makeUserDataAddData = wrap(core.makeUserDataAddData);
export const makeFrameAction = wrap(core.makeFrameAction);
export const makeFrameActionData = wrap(core.makeFrameActionData);
export const makeLendStorage = wrap(core.makeLendStorage, toLoanBody);
export const makeLendStorageData = wrap(core.makeLendStorageData, toLoanBody);
export const makeKeyAdd = wrap(core.makeKeyAdd);
export const makeKeyAddData = wrap(core.makeKeyAddData);
export const makeKeyRemove = wrap(core.makeKeyRemove);
export const makeKeyRemoveData = wrap(core.makeKeyRemoveData);
