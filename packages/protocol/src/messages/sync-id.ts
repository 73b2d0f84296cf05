import { joinBytes, uint32 } from "@lyman/common";
import { HASH_BYTES } from "../crypto/hash.ts";
import { invalid } from "../errors.ts";
import { MessageType } from "../generated/message.ts";
import type { OnChainEvent } from "../generated/onchain_event.ts";
import type { UserNameProof } from "../generated/username_proof.ts";
import { unixToFarcasterTime } from "../time.ts";
import type { SignedMessage } from "./message.ts";

/** Every sync id starts with its Farcaster time, written in this many decimal digits. */
export const TIME_DIGITS = 10;

const MESSAGE_KIND = 0x01;
const FNAME_KIND = 0x11;
const CHAIN_EVENT_KIND = 0x17;
const MESSAGE_ID_BYTES = TIME_DIGITS + 6 + HASH_BYTES;
/** An fname's sync id ends with the name, padded with zeros to this length. */
export const FNAME_PADDED_BYTES = 20;

/** The CRDT sets. Each value is the byte that identifies the set in a sync id, as in Hubble. */
export enum SetId {
  Casts = 1,
  Links = 2,
  Reactions = 3,
  Verifications = 4,
  UserData = 6,
  UsernameProofs = 7,
  LinkCompactStates = 100,
  // Hubble has neither of the next two sets.
  Keys = 101,
  Loans = 102,
}

const SET_OF_TYPE: Partial<Record<MessageType, SetId>> = {
  [MessageType.CAST_ADD]: SetId.Casts,
  [MessageType.CAST_REMOVE]: SetId.Casts,
  [MessageType.LINK_ADD]: SetId.Links,
  [MessageType.LINK_REMOVE]: SetId.Links,
  [MessageType.REACTION_ADD]: SetId.Reactions,
  [MessageType.REACTION_REMOVE]: SetId.Reactions,
  [MessageType.VERIFICATION_ADD_ETH_ADDRESS]: SetId.Verifications,
  [MessageType.VERIFICATION_REMOVE]: SetId.Verifications,
  [MessageType.USER_DATA_ADD]: SetId.UserData,
  [MessageType.LINK_COMPACT_STATE]: SetId.LinkCompactStates,
  [MessageType.USERNAME_PROOF]: SetId.UsernameProofs,
  [MessageType.KEY_ADD]: SetId.Keys,
  [MessageType.KEY_REMOVE]: SetId.Keys,
  [MessageType.LEND_STORAGE]: SetId.Loans,
};

/** Throws a HubError for a type that no set holds. */
export function setIdOf(type: MessageType): SetId {
  const set = SET_OF_TYPE[type];
  if (set === undefined) throw invalid(`${MessageType[type]} messages can be validated, but are never stored`);
  return set;
}

export function timePrefix(farcasterTime: number): Buffer {
  return Buffer.from(String(farcasterTime).padStart(TIME_DIGITS, "0"), "latin1");
}

export function messageSyncId({ data, hash }: Pick<SignedMessage, "data" | "hash">): Buffer {
  return joinBytes(timePrefix(data.timestamp), MESSAGE_KIND, uint32(data.fid), setIdOf(data.type), hash);
}

/** The start of a message's sync id: everything but the hash. */
export function messageIdPrefix(timestamp: number, fid: number, set: SetId): Buffer {
  return joinBytes(timePrefix(timestamp), MESSAGE_KIND, uint32(fid), set);
}

export function fnameSyncId({ timestamp, fid, name }: UserNameProof): Buffer {
  const padded = Buffer.concat([name], FNAME_PADDED_BYTES);
  return joinBytes(timePrefix(unixToFarcasterTime(timestamp)), FNAME_KIND, uint32(fid), padded);
}

export function chainEventSyncId({ blockTimestamp, type, fid, blockNumber, logIndex }: OnChainEvent): Buffer {
  const time = timePrefix(unixToFarcasterTime(blockTimestamp));
  return joinBytes(time, CHAIN_EVENT_KIND, 0x01, type, uint32(fid), uint32(blockNumber), uint32(logIndex));
}

export type ChainEventLocation = Pick<OnChainEvent, "type" | "fid" | "blockNumber" | "logIndex">;

/** Undefined for ids of other kinds, and for malformed ones. */
export function parseChainEventSyncId(id: Buffer): ChainEventLocation | undefined {
  if (id.length !== TIME_DIGITS + 15 || id[TIME_DIGITS] !== CHAIN_EVENT_KIND) return undefined;
  return {
    type: id.readUInt8(TIME_DIGITS + 2),
    fid: id.readUInt32BE(TIME_DIGITS + 3),
    blockNumber: id.readUInt32BE(TIME_DIGITS + 7),
    logIndex: id.readUInt32BE(TIME_DIGITS + 11),
  };
}

/** Undefined for ids of other kinds, and for malformed ones. The timestamp is in Farcaster time. */
export function parseFnameSyncId(id: Buffer): { name: string; fid: number; timestamp: number } | undefined {
  if (id.length !== TIME_DIGITS + 5 + FNAME_PADDED_BYTES || id[TIME_DIGITS] !== FNAME_KIND) return undefined;
  return {
    name: id.toString("latin1", TIME_DIGITS + 5).replace(/\0+$/, ""),
    fid: id.readUInt32BE(TIME_DIGITS + 1),
    timestamp: Number(id.toString("latin1", 0, TIME_DIGITS)),
  };
}

export interface MessageLocation {
  fid: number;
  set: SetId;
  timestamp: number;
  hash: Buffer;
}

/** Undefined for ids of other kinds, and for malformed ones. */
export function parseMessageSyncId(id: Buffer): MessageLocation | undefined {
  if (id.length !== MESSAGE_ID_BYTES || id[TIME_DIGITS] !== MESSAGE_KIND) return undefined;
  const digits = id.toString("latin1", 0, TIME_DIGITS);
  const timestamp = Number(digits);
  if (!/^\d+$/.test(digits) || timestamp >= 2 ** 32) return undefined;
  return {
    fid: id.readUInt32BE(TIME_DIGITS + 1),
    set: id.readUInt8(TIME_DIGITS + 5),
    timestamp,
    hash: id.subarray(-HASH_BYTES),
  };
}
