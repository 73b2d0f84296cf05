// @farcaster/core's builders, giving the same bytes. Ours leave their arguments alone, take the bodies of 2023 as well,
// and never fall back on a public RPC.
import * as core from "@farcaster/core";
import { err } from "neverthrow";

export interface DataOptions {
  fid: number;
  network: core.FarcasterNetwork;
  /** Farcaster seconds. By default, now. */
  timestamp?: number;
}

/** viem clients by chain id, to check a contract wallet's signature with. */
type PublicClients = core.clients.PublicClients;

export type CastInput = Partial<Omit<core.CastAddBody, "embeds">> & { embeds?: readonly (core.Embed | string)[] };

export type VerificationInput = Partial<core.VerificationAddAddressBody> & {
  /** The former name of `claimSignature`. */
  ethSignature?: Uint8Array;
};

type DataBuilder<Body, Data> = (body: Body, options: DataOptions) => core.HubAsyncResult<Data>;
type Builder<Body, Message> = (body: Body, options: DataOptions, signer: core.Signer) => core.HubAsyncResult<Message>;

/** core writes the time into the options that it is given, which freezes the clock for a caller who reuses them. */
function onCopy<Body, Rest extends unknown[], Result>(
  build: (body: Body, options: DataOptions, ...rest: Rest) => Result,
): (body: Partial<Body>, options: DataOptions, ...rest: Rest) => Result {
  // core fills in the fields that a body leaves out.
  return (body, options, ...rest) => build(body as Body, { ...options }, ...rest);
}

function toCastBody(body: CastInput): core.CastAddBody {
  const embeds = body.embeds?.map((embed) => (typeof embed === "string" ? { url: embed } : embed));
  return core.CastAddBody.create({ ...body, embeds });
}

function toVerificationBody({ ethSignature, ...body }: VerificationInput): core.VerificationAddAddressBody {
  return core.VerificationAddAddressBody.create({ ...body, claimSignature: body.claimSignature ?? ethSignature });
}

export const makeCastAdd: Builder<CastInput, core.CastAddMessage> = async (body, options, signer) =>
  onCopy(core.makeCastAdd)(toCastBody(body), options, signer);
export const makeCastAddData: DataBuilder<CastInput, core.CastAddData> = async (body, options) =>
  onCopy(core.makeCastAddData)(toCastBody(body), options);

export async function makeVerificationAddEthAddress(
  body: VerificationInput,
  options: DataOptions,
  signer: core.Signer,
  publicClients: PublicClients = {},
): core.HubAsyncResult<core.VerificationAddAddressMessage> {
  return onCopy(core.makeVerificationAddEthAddress)(toVerificationBody(body), options, signer, publicClients);
}

export async function makeVerificationAddEthAddressData(
  body: VerificationInput,
  options: DataOptions,
  publicClients: PublicClients = {},
): core.HubAsyncResult<core.VerificationAddAddressData> {
  return onCopy(core.makeVerificationAddEthAddressData)(toVerificationBody(body), options, publicClients);
}

export function makeVerificationEthAddressClaim(
  fid: number,
  address: Uint8Array,
  network: core.FarcasterNetwork,
  blockHash: Uint8Array,
): core.HubResult<core.VerificationAddressClaimEthereum> {
  const claim = core.makeVerificationAddressClaim(fid, address, network, blockHash, core.Protocol.ETHEREUM);
  return claim as core.HubResult<core.VerificationAddressClaimEthereum>;
}

/** For data that was signed elsewhere. */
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

export const makeCastRemove = onCopy(core.makeCastRemove);
export const makeCastRemoveData = onCopy(core.makeCastRemoveData);
export const makeReactionAdd = onCopy(core.makeReactionAdd);
export const makeReactionAddData = onCopy(core.makeReactionAddData);
export const makeReactionRemove = onCopy(core.makeReactionRemove);
export const makeReactionRemoveData = onCopy(core.makeReactionRemoveData);
export const makeLinkAdd = onCopy(core.makeLinkAdd);
export const makeLinkAddData = onCopy(core.makeLinkAddData);
export const makeLinkRemove = onCopy(core.makeLinkRemove);
export const makeLinkRemoveData = onCopy(core.makeLinkRemoveData);
export const makeLinkCompactState = onCopy(core.makeLinkCompactState);
export const makeLinkCompactStateData = onCopy(core.makeLinkCompactStateData);
export const makeVerificationRemove = onCopy(core.makeVerificationRemove);
export const makeVerificationRemoveData = onCopy(core.makeVerificationRemoveData);
export const makeUserDataAdd = onCopy(core.makeUserDataAdd);
export const makeUserDataAddData = onCopy(core.makeUserDataAddData);
export const makeUsernameProof = onCopy(core.makeUsernameProof);
export const makeUsernameProofData = onCopy(core.makeUsernameProofData);
export const makeFrameAction = onCopy(core.makeFrameAction);
export const makeFrameActionData = onCopy(core.makeFrameActionData);
export const makeLendStorage = onCopy(core.makeLendStorage);
export const makeLendStorageData = onCopy(core.makeLendStorageData);
export const makeKeyAdd = onCopy(core.makeKeyAdd);
export const makeKeyAddData = onCopy(core.makeKeyAddData);
export const makeKeyRemove = onCopy(core.makeKeyRemove);
export const makeKeyRemoveData = onCopy(core.makeKeyRemoveData);
