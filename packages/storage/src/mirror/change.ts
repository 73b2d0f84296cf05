import type { MessageLocation, OnChainEvent, SignedMessage, Signer, UserNameProof } from "@lyman/protocol";
import type { ChainEventParts } from "../identity/write-event.ts";
import type { MessageTable } from "../messages/message-table.ts";
import type { Cursor } from "../schema/meta.ts";

/** What an upstream says. Each states how something now stands, so it does no harm to hear one twice. */
export type Change =
  /** The message must have been verified. With `mustWin`, it is passed over if its slot holds a message that beats it. */
  | { kind: "merge"; message: SignedMessage; replaces?: readonly MessageLocation[]; mustWin?: boolean }
  | { kind: "prune" | "revoke"; at: MessageLocation }
  | { kind: "chainEvent"; event: OnChainEvent }
  /** A proof that has no message. */
  | { kind: "name"; proof: UserNameProof }
  /** None of our fids has the name, as of these Unix seconds. */
  | { kind: "nameLost"; name: Buffer; asOf: number }
  // Each of these three gives all that the fid has.
  | { kind: "allChainEvents"; fid: number; events: readonly OnChainEvent[] }
  | { kind: "allNames"; fid: number; proofs: readonly UserNameProof[] }
  | { kind: "allGaslessKeys"; fid: number; signers: readonly Signer[] }
  // The follower's own notes, which commit with the rest.
  | { kind: "standing"; fid: number; standing: number | undefined }
  | { kind: "cursor"; name: Cursor; value: number };

/** What a change did to the messages. */
export interface MessageChanges {
  came?: SignedMessage;
  went: SignedMessage[];
}

export interface CopyParts extends ChainEventParts {
  table: MessageTable;
}
