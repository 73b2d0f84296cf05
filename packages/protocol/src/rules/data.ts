import { validations } from "@farcaster/core";
import { invalid } from "../errors.ts";
import {
  type CastAddBody,
  CastType,
  type FarcasterNetwork,
  type MessageData,
  MessageType,
  type UserDataBody,
  UserDataType,
} from "../generated/message.ts";
import { bodyOf } from "../message.ts";
import { describeNetwork } from "../network.ts";
import { MAX_CLOCK_SKEW_SECONDS, toFarcasterTime, unixToFarcasterTime } from "../time.ts";
import { orRefuse } from "./core-result.ts";

/** 2026-08-13 17:00 UTC, when Snapchain's mainnet raised the limit from two. */
const FOUR_EMBEDS_FROM = unixToFarcasterTime(1_786_640_400);

const REFUSED_TYPES: Readonly<Record<number, string>> = {
  9: "SIGNER_ADD messages were withdrawn in 2023: add the key on the chain",
  10: "SIGNER_REMOVE messages were withdrawn in 2023: remove the key on the chain",
  [MessageType.USERNAME_PROOF]: "this hub does not take username proofs",
  [MessageType.LEND_STORAGE]: "this hub does not take storage loans",
  [MessageType.KEY_ADD]: "this hub does not take KEY_ADD messages: add the key on the chain",
  [MessageType.KEY_REMOVE]: "this hub does not take KEY_REMOVE messages: remove the key on the chain",
  18: "CHANNEL_UPDATE messages need consensus, which hubs do not have",
  19: "CHANNEL_MEMBER messages need consensus, which hubs do not have",
  20: "CHANNEL_PIN messages need consensus, which hubs do not have",
  21: "CHANNEL_MODERATE messages need consensus, which hubs do not have",
};

export function checkNetwork(data: MessageData, network: FarcasterNetwork): void {
  if (data.network !== network) {
    throw invalid(
      `the message is for ${describeNetwork(data.network)}, but this hub is on ${describeNetwork(network)}`,
    );
  }
}

/** The rules that need nothing but the message and the time. Throws the refusal. */
export function checkData(data: MessageData, nowMs: number): void {
  const secondsAhead = data.timestamp - toFarcasterTime(nowMs);
  if (secondsAhead > MAX_CLOCK_SKEW_SECONDS) {
    throw invalid(`the timestamp is ${secondsAhead} s in the future; the limit is ${MAX_CLOCK_SKEW_SECONDS} s`);
  }
  switch (data.type) {
    case MessageType.CAST_ADD:
      checkCast(bodyOf(data, "castAddBody"), data.timestamp);
      break;
    case MessageType.CAST_REMOVE:
      orRefuse(validations.validateCastRemoveBody(bodyOf(data, "castRemoveBody")));
      break;
    case MessageType.REACTION_ADD:
    case MessageType.REACTION_REMOVE:
      orRefuse(validations.validateReactionBody(bodyOf(data, "reactionBody")));
      break;
    case MessageType.LINK_ADD:
    case MessageType.LINK_REMOVE:
      orRefuse(validations.validateLinkBody(bodyOf(data, "linkBody")));
      break;
    case MessageType.LINK_COMPACT_STATE:
      orRefuse(validations.validateLinkCompactStateBody(bodyOf(data, "linkCompactStateBody")));
      break;
    case MessageType.VERIFICATION_ADD_ETH_ADDRESS:
      // Its fields are judged with its claim, once the message's own signature is known to hold.
      bodyOf(data, "verificationAddAddressBody");
      break;
    case MessageType.VERIFICATION_REMOVE:
      orRefuse(validations.validateVerificationRemoveBody(bodyOf(data, "verificationRemoveBody")));
      break;
    case MessageType.USER_DATA_ADD:
      checkUserData(bodyOf(data, "userDataBody"));
      break;
    case MessageType.FRAME_ACTION:
      orRefuse(validations.validateFrameActionBody(bodyOf(data, "frameActionBody")));
      break;
    default:
      throw invalid(REFUSED_TYPES[data.type] ?? `message type ${data.type} is unknown`);
  }
  if (countBodies(data) > 1) throw invalid("the message has more than one body");
}

function countBodies(data: MessageData): number {
  return Object.values(data).filter((field) => typeof field === "object").length;
}

function checkCast(body: CastAddBody, timestamp: number): void {
  orRefuse(validations.validateCastAddBody(body, timestamp < validations.EMBEDS_V1_CUTOFF));
  if (body.embeds.length > 2 && timestamp < FOUR_EMBEDS_FROM) {
    throw invalid(`the cast has ${body.embeds.length} embeds; before 2026-08-13 the limit was 2`);
  }
  if (body.type === CastType.TEN_K_CAST)
    throw invalid("casts over 1,024 bytes need Pro, which this hub does not track");
}

function checkUserData(body: UserDataBody): void {
  orRefuse(validations.validateUserDataAddBody(body));
  if (body.type === UserDataType.BANNER) throw invalid("a banner needs Pro, which this hub does not track");
  if (body.value === "") return;
  switch (body.type) {
    case UserDataType.USERNAME:
      throw invalid(`this hub has no proof that the fid owns the name ${JSON.stringify(body.value)}`);
    case UserDataType.USER_DATA_PRIMARY_ADDRESS_ETHEREUM:
    case UserDataType.USER_DATA_PRIMARY_ADDRESS_SOLANA:
      throw invalid("this hub does not take primary addresses");
  }
}
