// The two sides of a sync.
import type { HubError, ReconcileReply, ReconcileRequest } from "@lyman/protocol";
import type { Summary, Trie } from "@lyman/trie";

/** What an id tells of its message. */
export interface About {
  /** Such as its author. News of that gives a refused message another try. */
  subject: number;
  /** A conflict that it loses can end without news of its subject. */
  isContested?: boolean;
}

/** How ids and messages belong together. An id has at most 36 bytes, and the last 20 are a hash. */
export interface Naming {
  /** Undefined for an id that cannot be asked of a peer. */
  about(id: Buffer): About | undefined;
  /** The id that a message claims, or at least its hash. */
  statedHash(message: Buffer): Buffer;
  /**
   * Whether any other peer's copy of the message would be rejected too. It must be false if a forger could have caused
   * the error, or a forged copy would keep out the real message. By default, a rejection counts for one peer only.
   */
  appliesToEveryCopy?(error: HubError, id: Buffer, message: Buffer, nowMs: number): boolean;
}

/** Our side. */
export interface Replica {
  naming: Naming;
  trie: Pick<Trie, "root" | "node" | "lacking" | "idsBeneath">;
  message(id: Buffer): Buffer | undefined;
  /** Gives a refusal, or nothing, for each message. */
  accept(messages: Buffer[], peerId: string): Promise<(HubError | undefined)[]>;
  /** Told of each id that a peer has, that we lack, and that cannot be asked of a peer. The peer may be lying. */
  onHint?(id: Buffer, peerId: string): void;
}

/** The other side. Nothing that it says is trusted. */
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
