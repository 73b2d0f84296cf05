// The messages that a group of sample users has sent before the network starts.
import { fromHex } from "@lyman/common";
import {
  FarcasterNetwork,
  MessageType,
  Protocol,
  type SignedMessage,
  toFarcasterTime,
  UserDataType,
} from "@lyman/protocol";
import { keccak256, signDigest } from "@lyman/protocol/ethereum";
import { hashClaim } from "@lyman/protocol/rules";
import type { SeededAccount } from "../accounts.ts";
import { signAs } from "../sign.ts";
import { Conversation } from "./conversation.ts";
import { profileOf } from "./profiles.ts";
import { Random } from "./random.ts";

/**
 * Profiles and follows can conflict with a user's own messages. They are dated long ago, so that they lose even to what
 * the user did before the first start with a seed.
 */
const LONG_AGO = toFarcasterTime(Date.UTC(2024, 0, 1));
const CONVERSATION_SECONDS = 14 * 24 * 60 * 60;
/** The larger this is, the more the conversation crowds towards its end, where trending looks for casts. */
const CROWDING = 4;
const FOLLOWS = { min: 5, maxShare: 0.8 };
/** A claim must name a block, but no hub looks that up. */
const CLAIM_BLOCK_HASH = keccak256("lyman sample block");

export interface History {
  authors: readonly SeededAccount[];
  /** The fids that the authors may follow and mention, their own included. The first are the most popular. */
  known: readonly number[];
  messagesPerAuthor: number;
  /** In Farcaster seconds. Every message is older. */
  endsAt: number;
}

async function profileMessages(author: SeededAccount): Promise<SignedMessage[]> {
  const { fid, username, verifiedAddress, verifiedKey } = author;
  const { displayName, bio, pictureUrl } = profileOf(fid);
  const set = (type: UserDataType, value: string): SignedMessage =>
    signAs(author, MessageType.USER_DATA_ADD, { timestamp: LONG_AGO, userDataBody: { type, value } });
  const claim = { address: fromHex(verifiedAddress), blockHash: CLAIM_BLOCK_HASH };
  const digest = hashClaim({ ...claim, fid, network: FarcasterNetwork.DEVNET });
  const claimSignature = await signDigest(digest, fromHex(verifiedKey));
  const verificationAddAddressBody = { ...claim, claimSignature, protocol: Protocol.ETHEREUM };
  return [
    set(UserDataType.USERNAME, username),
    set(UserDataType.DISPLAY, displayName),
    set(UserDataType.BIO, bio),
    set(UserDataType.PFP, pictureUrl),
    signAs(author, MessageType.VERIFICATION_ADD_ETH_ADDRESS, { timestamp: LONG_AGO, verificationAddAddressBody }),
    set(UserDataType.USER_DATA_PRIMARY_ADDRESS_ETHEREUM, verifiedAddress),
  ];
}

function follows(author: SeededAccount, { known, messagesPerAuthor }: History, random: Random): SignedMessage[] {
  const tries = FOLLOWS.min + random.rankBelow(FOLLOWS.maxShare * messagesPerAuthor);
  const targets = new Set(Array.from({ length: tries }, () => random.pickPopular(known)));
  targets.delete(author.fid);
  return Array.from(targets, (targetFid, index) =>
    signAs(author, MessageType.LINK_ADD, { timestamp: LONG_AGO + index, linkBody: { type: "follow", targetFid } }),
  );
}

/** Yields the same messages for the same arguments, each after those that it depends on. */
export async function* messagesOf(history: History): AsyncGenerator<SignedMessage> {
  const { authors, known, messagesPerAuthor, endsAt } = history;
  const random = new Random(`history from fid ${authors[0]?.fid}`);
  let left = authors.length * messagesPerAuthor;
  for (const author of authors) {
    const messages = [...(await profileMessages(author)), ...follows(author, history, random)];
    left -= messages.length;
    yield* messages;
  }

  const conversation = new Conversation(authors, known, random);
  const count = Math.max(left, authors.length);
  for (let index = 0; index < count; index++) {
    // Each message has a second of its own, so that every reader sorts them alike.
    const toCome = count - index;
    const timestamp = endsAt - toCome - Math.floor(CONVERSATION_SECONDS * (toCome / count) ** CROWDING);
    // The authors first take one turn each, so that even the quietest has a cast.
    const author = authors[index];
    yield (author && conversation.open(author, timestamp)) ?? conversation.next(timestamp);
  }
}
