import type { FarcasterNetwork, OpaqueHubEvent, Signer } from "@lyman/protocol";

/** Events without a gap. */
export interface Run {
  events: OpaqueHubEvent[];
  /** Where a reader goes on from. */
  nextId: number;
}

/** How one kind of node is read, as it was when it was greeted. */
export interface Dialect {
  name: "Snapchain" | "Lyman";
  /** If it says. */
  network?: FarcasterNetwork;
  /** Cursors mean the same on all nodes that have the same. */
  identity: string;
  /** Shard → the id of its next event. */
  heads: ReadonlyMap<number, number>;
  /** How many fids one call of `messagesOf` should be given. */
  fidsPerRead: number;
  /** What can be wrong with no event to say so: a chain event that a reorg undid, or a list from a node that lags. */
  doubt: "reorg" | "lag";

  /** Removes too. */
  messagesOf(fids: readonly number[]): AsyncIterable<Buffer[]>;
  /** Those for which `messagesOf` gives no message. */
  gaslessKeysOf(fid: number): Promise<Signer[]>;
  /** Where a stream must start, so that nothing is missed that a list may lack from now on. */
  startOf(shard: number): Promise<number>;
  /** Whether every event from that id on can still be had. */
  canResume(shard: number, fromId: number): Promise<boolean>;
  /** It ends only by failing, or by the signal. */
  runs(shard: number, fromId: number, signal: AbortSignal): AsyncIterable<Run>;

  /** Whether this shard's word on the fid's keys and loans is the one to go by. */
  isHome(shard: number, fid: number): boolean;
  /** Whether the event of a link compact state lists the links that it deleted. */
  listsCompactedLinks: boolean;
  keepsKeyRemovals: boolean;
}
