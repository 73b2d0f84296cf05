// The types of the hub's JSON replies derive from the protobuf schemas, so a renamed field fails the type check.
import type * as Schema from "@lyman/protocol";

/** Bytes and enums arrive as text. */
type Json<Type> = Type extends Uint8Array
  ? string
  : Type extends number
    ? `${number}` extends `${Type}`
      ? number
      : string
    : Type extends object
      ? { [Key in keyof Type]: Json<Type[Key]> }
      : Type;

export type Status = Json<Schema.HubStatus>;
export type Peer = Json<Schema.PeerStatus>;
export type Chain = Json<Schema.ChainStatus>;
export type Mirror = Json<Schema.MirrorStatus>;
export type MergeHistory = Json<Schema.MergeHistory>;
export type HubEvent = Json<Schema.HubEvent>;
export type ChainEvent = Json<Schema.OnChainEvent>;
export type CastId = Json<Schema.CastId>;
export type CastBody = Json<Schema.CastAddBody>;
export type MessageData = Json<Schema.MessageData>;
export type Signer = Json<Schema.Signer>;

/** A hub serves no message without its data. */
export type Message = Json<Schema.Message> & { data: MessageData };

interface Messages {
  messages: Message[];
  nextPageToken?: string;
}

/** Route under v1/ → its reply. */
export interface Replies {
  status: Status;
  events: Json<Schema.EventsResponse>;
  castById: Message;
  castByHash: Message;
  castsByFid: Messages;
  castsByParent: Messages;
  userDataByFid: Messages;
  verificationsByFid: Messages;
  signersByFid: Json<Schema.SignersByFidResponse>;
  storageLimitsByFid: Json<Schema.StorageLimitsResponse>;
  onChainEventsByFid: Json<Schema.OnChainEventResponse>;
  userNameProofByName: Json<Schema.UserNameProof>;
}
