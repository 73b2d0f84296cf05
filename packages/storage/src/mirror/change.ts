import type { MessageLocation, OnChainEvent, SignedMessage, Signer, UserNameProof } from "@lyman/protocol";
import type { ChainEventParts } from "../identity/write-event.ts";
import type { MessageTable } from "../messages/message-table.ts";
import type { Cursor } from "../schema/meta.ts";

/** An update from a mirror's upstream. Each describes an end state, so applying it twice is harmless. */
export type Change =
  /**
   * The message must have been verified. With `mustWin`, it is skipped if it loses to a stored message. It counts as its
   * gasless key's last use only if it is more than `keyUseStepSeconds` after the last.
   */
  | {
      kind: "merge";
      message: SignedMessage;
      replaces?: readonly MessageLocation[];
      mustWin?: boolean;
      keyUseStepSeconds?: number;
    }
  /** The fid no longer has this gasless key, so its KEY_ADD is deleted. */
  | { kind: "keyLost"; fid: number; key: Buffer }
  | { kind: "prune" | "revoke"; at: MessageLocation }
  | { kind: "chainEvent"; event: OnChainEvent }
  /** A name's proof that came without a message. */
  | { kind: "name"; proof: UserNameProof }
  /** No mirrored fid owns the name as of `asOf`, in Unix seconds. */
  | { kind: "nameLost"; name: Buffer; asOf: number }
  // Each of the next three replaces everything of its kind that the fid has.
  | { kind: "allChainEvents"; fid: number; events: readonly OnChainEvent[] }
  | { kind: "allNames"; fid: number; proofs: readonly UserNameProof[] }
  | { kind: "allGaslessKeys"; fid: number; signers: readonly Signer[] }
  /** Raises the fid's highest nonce of a key message. Undefined forgets it, for an fid that is no longer mirrored. */
  | { kind: "keyNonce"; fid: number; nonce: number | undefined }
  // The follower's own progress (an fid's copy state, or a cursor), saved in the same commit as the data.
  | { kind: "copyState"; fid: number; copyState: number | undefined }
  | { kind: "cursor"; name: Cursor; value: number };

/** The message that a change stored, if any, and the messages that it deleted. */
export interface MessageChanges {
  added?: SignedMessage;
  deleted: SignedMessage[];
}

export interface CopyParts extends ChainEventParts {
  table: MessageTable;
}
