// The two sides of a sync.
import type { HubError, ReconcileReply, ReconcileRequest } from "@lyman/protocol";
import type { Summary, Trie } from "@lyman/trie";

/** This hub. */
export interface Replica {
  trie: Pick<Trie, "root" | "node" | "lacking" | "idsBeneath">;
  message(id: Buffer): Buffer | undefined;
  /** Gives a refusal, or nothing, for each message. */
  accept(messages: Buffer[]): Promise<(HubError | undefined)[]>;
}

/** The other hub. Nothing that it says is trusted. */
export interface SyncPeer {
  /** If not, it takes no offers, and each question costs a call of its own. Known after the first reply. */
  readonly isTwoWay: boolean;
  ask(request: ReconcileRequest): Promise<ReconcileReply>;
  close(): void;
}

/** Something that no honest peer does. */
export class PeerFault extends Error {
  override readonly name = "PeerFault";
}

/** A peer that keeps us waiting, or busy to no end. It may only be overloaded. */
export class PeerStall extends Error {
  override readonly name = "PeerStall";
}

export function isSameTrie(ours: Summary | undefined, theirs: Summary | undefined): boolean {
  // An emptied trie and a new one have different hashes.
  return theirs?.count ? !!ours?.hash.equals(theirs.hash) : !ours?.count;
}
