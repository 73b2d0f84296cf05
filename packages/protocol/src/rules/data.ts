import { validations } from "@farcaster/core";
import { checksumAddress, isAddress } from "viem";
import { invalid } from "../errors.ts";
import {
  FarcasterNetwork,
  type LendStorageBody,
  type MessageData,
  MessageType,
  type UserDataBody,
  UserDataType,
} from "../generated/message.ts";
import { StorageUnitType } from "../generated/storage.ts";
import { type UserNameProof, UserNameType } from "../generated/username_proof.ts";
import { MAX_FID } from "../limits.ts";
import { bodyOf } from "../messages/message.ts";
import { isBasename, primaryAddressIn } from "../messages/profile.ts";
import { describeNetwork } from "../network.ts";
import { MAX_CLOCK_SKEW_SECONDS, toFarcasterTime } from "../time.ts";
import { unwrapOrReject } from "./core-result.ts";

const UNSUPPORTED_TYPES: Readonly<Record<number, string>> = {
  9: "SIGNER_ADD messages were withdrawn in 2023: send a KEY_ADD, or add the key on the chain",
  10: "SIGNER_REMOVE messages were withdrawn in 2023: send a KEY_REMOVE, or remove the key on the chain",
  18: "CHANNEL_UPDATE messages need consensus, which hubs do not have",
  19: "CHANNEL_MEMBER messages need consensus, which hubs do not have",
  20: "CHANNEL_PIN messages need consensus, which hubs do not have",
  21: "CHANNEL_MODERATE messages need consensus, which hubs do not have",
};

/** @param network Undefined if any of the three will do. */
export function checkNetwork(data: MessageData, network: FarcasterNetwork | undefined): void {
  if (network === undefined) {
    if (!data.network || !FarcasterNetwork[data.network]) throw invalid(`there is no network ${data.network}`);
  } else if (data.network !== network) {
    throw invalid(
      `the message is for ${describeNetwork(data.network)}, but this hub is on ${describeNetwork(network)}`,
    );
  }
}

/** Checks the stateless rules, which need only the message and the time. Throws a HubError if one is broken. */
export function checkData(data: MessageData, nowMs: number): void {
  const secondsAhead = data.timestamp - toFarcasterTime(nowMs);
  if (secondsAhead > MAX_CLOCK_SKEW_SECONDS) {
    throw invalid(`the timestamp is ${secondsAhead} s in the future; the limit is ${MAX_CLOCK_SKEW_SECONDS} s`);
  }
  switch (data.type) {
    case MessageType.CAST_ADD: {
      const allowsOldEmbeds = data.timestamp < validations.EMBEDS_V1_CUTOFF;
      unwrapOrReject(validations.validateCastAddBody(bodyOf(data, "castAddBody"), allowsOldEmbeds));
      break;
    }
    case MessageType.CAST_REMOVE:
      unwrapOrReject(validations.validateCastRemoveBody(bodyOf(data, "castRemoveBody")));
      break;
    case MessageType.REACTION_ADD:
    case MessageType.REACTION_REMOVE:
      unwrapOrReject(validations.validateReactionBody(bodyOf(data, "reactionBody")));
      break;
    case MessageType.LINK_ADD:
    case MessageType.LINK_REMOVE:
      unwrapOrReject(validations.validateLinkBody(bodyOf(data, "linkBody")));
      break;
    case MessageType.LINK_COMPACT_STATE:
      unwrapOrReject(validations.validateLinkCompactStateBody(bodyOf(data, "linkCompactStateBody")));
      break;
    case MessageType.VERIFICATION_ADD_ETH_ADDRESS:
      // `checkClaim` validates the body's fields later, after the message's own signature has been verified.
      bodyOf(data, "verificationAddAddressBody");
      break;
    case MessageType.VERIFICATION_REMOVE:
      unwrapOrReject(validations.validateVerificationRemoveBody(bodyOf(data, "verificationRemoveBody")));
      break;
    case MessageType.USER_DATA_ADD:
      checkUserData(bodyOf(data, "userDataBody"));
      break;
    case MessageType.FRAME_ACTION:
      unwrapOrReject(validations.validateFrameActionBody(bodyOf(data, "frameActionBody")));
      break;
    case MessageType.USERNAME_PROOF:
      checkProof(bodyOf(data, "usernameProofBody"), data);
      break;
    case MessageType.LEND_STORAGE:
      checkLoan(bodyOf(data, "lendStorageBody"));
      break;
    case MessageType.KEY_ADD:
      unwrapOrReject(validations.validateKeyAddBody(bodyOf(data, "keyAddBody"), data.timestamp));
      break;
    case MessageType.KEY_REMOVE:
      unwrapOrReject(validations.validateKeyRemoveBody(bodyOf(data, "keyRemoveBody")));
      break;
    default:
      throw invalid(UNSUPPORTED_TYPES[data.type] ?? `message type ${data.type} is unknown`);
  }
  if (countBodies(data) > 1) throw invalid("the message has more than one body");
}

function countBodies(data: MessageData): number {
  let count = 0;
  for (const field in data) if (typeof data[field as keyof MessageData] === "object") count++;
  return count;
}

function isSolanaAddress(body: UserDataBody): boolean {
  try {
    return primaryAddressIn(body)?.length === 32;
  } catch {
    return false;
  }
}

function checkUserData(body: UserDataBody): void {
  unwrapOrReject(validations.validateUserDataAddBody(body));
  const { type, value } = body;
  if (value === "") return;
  const isEthereum = type === UserDataType.USER_DATA_PRIMARY_ADDRESS_ETHEREUM;
  if (isEthereum && !(isAddress(value) && checksumAddress(value) === value)) {
    throw invalid("a primary Ethereum address must be written with its EIP-55 checksum");
  }
  if (type === UserDataType.USER_DATA_PRIMARY_ADDRESS_SOLANA && !isSolanaAddress(body)) {
    throw invalid("a primary Solana address must be 32 bytes in base58");
  }
}

function checkProof(proof: UserNameProof, data: MessageData): void {
  // This check comes first, because @farcaster/core throws on invalid UTF-8 and drops a byte-order mark.
  if (!/^[a-z\d.-]+$/.test(proof.name.toString("latin1"))) throw invalid("the name is not plain lowercase ASCII");
  unwrapOrReject(validations.validateUsernameProofBody(proof, data));
  unwrapOrReject(validations.validateEthAddress(proof.owner));
  if (proof.type === UserNameType.USERNAME_TYPE_BASENAME && !isBasename(proof.name.toString())) {
    throw invalid("a Basename must end in .base.eth");
  }
}

/** Skips @farcaster/core's age limit, so that a new hub can sync old loans. Only submissions have that limit. */
function checkLoan(body: LendStorageBody): void {
  unwrapOrReject(validations.validateLendStorageBody(body));
  if (body.toFid === 0 || body.toFid > MAX_FID)
    throw invalid(`the borrower's fid is ${body.toFid}; it must be 1 to ${MAX_FID}`);
  if (!(body.unitType in StorageUnitType)) throw invalid(`unit type ${body.unitType} is unknown`);
}
