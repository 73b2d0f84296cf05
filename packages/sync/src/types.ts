import type { HubError, ReconcileReply, ReconcileRequest } from "@lyman/protocol";
import type { Summary, Trie } from "@lyman/trie";

/** What a sync id reveals about its message before the message is downloaded. */
export interface About {
  /** What the message depends on, such as its author's fid. Cached rejections are invalidated by subject. */
  subject: number;
  /** True if a change to another subject can end a conflict that the message lost, as when fids compete for a name. */
  isContested?: boolean;
}

/** How ids that begin with their time, to the second, map to Unix milliseconds. */
export interface Timeline {
  /** The length of the prefix that all ids of one second share. */
  prefixBytes: number;
  prefixOf(unixMs: number): Buffer;
  /** The earliest time of any id that begins with these bytes. */
  startOf(idOrPrefix: Buffer): number;
}

/** How a protocol maps its messages to sync ids. An id has at most 36 bytes, and the last 20 are a hash. */
export interface Naming {
  /** Without it, only equal roots show that two nodes agree. */
  timeline?: Timeline;
  /** Returns undefined for an id that cannot be downloaded from a peer, such as a chain event's. */
  about(id: Buffer): About | undefined;
  /** Returns the sync id or just the hash that a message claims to have. Neither is verified. */
  statedHash(message: Buffer): Buffer;
  /**
   * Whether any other peer's copy of the message would be rejected too. It must be false if a forger could have caused
   * the error, or a forged copy would keep out the real message. By default, a rejection counts for one peer only.
   */
  appliesToEveryCopy?(error: HubError, id: Buffer, message: Buffer, nowMs: number): boolean;
}

/** The local store, as sync sees it. */
export interface Replica {
  naming: Naming;
  trie: Pick<Trie, "root" | "node" | "lacking" | "idsBeneath">;
  message(id: Buffer): Buffer | undefined;
  /** Validates and merges. Returns an error for each rejected message, and undefined for each merged one. */
  accept(messages: Buffer[], peerId: string): Promise<(HubError | undefined)[]>;
  /** Called for each id that we lack and cannot download, such as a chain event's. The peer may be lying. */
  onHint?(id: Buffer, peerId: string): void;
}

/** The remote side of a sync. Nothing that it returns is trusted. */
export interface SyncPeer {
  /** Whether the peer has the Reconcile call, and so accepts our messages. Known after the first reply. */
  readonly isTwoWay: boolean;
  ask(request: ReconcileRequest): Promise<ReconcileReply>;
  close(): void;
}

/** A protocol violation, which no honest peer commits. */
export class PeerFault extends Error {
  override readonly name = "PeerFault";
}

/** The peer timed out or made no progress. It may only be overloaded, so the penalty is small. */
export class PeerStall extends Error {
  override readonly name = "PeerStall";
}

export function isSameTrie(ours: Summary | undefined, theirs: Summary | undefined): boolean {
  // Empty tries are compared by count, because an emptied trie and a new trie have different hashes.
  return theirs?.count ? !!ours?.hash.equals(theirs.hash) : !ours?.count;
}
