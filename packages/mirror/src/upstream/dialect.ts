import type { FarcasterNetwork, OnChainEvent, OpaqueHubEvent, SetId, Signer } from "@lyman/protocol";

/** Events without a gap. */
export interface EventBatch {
  events: OpaqueHubEvent[];
  /** Where a reader goes on from. */
  nextId: number;
}

/** Why a reader cannot go on from its cursor: the upstream has trimmed its log, or has another history than the one read. */
export type Gap = "trimmed" | "diverged";

/** How far the upstream's lists can be relied on just now. */
export interface UpstreamState {
  /** If set, what they lack proves nothing. */
  whyBehind?: string;
  /** The same, for names only. */
  whyNamesBehind?: string;
  /** Whether a reorg explains that it does not list the event. `isSuspect` says that it may have lost data. */
  hasUndone(event: OnChainEvent, isSuspect: boolean): boolean;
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
  staleCause: "reorg" | "lag";

  /** A hub can be emptied or restored from a backup. Snapchain's nodes all have one history, and can only lag. */
  canLoseData: boolean;
  /** Its clock in Unix milliseconds, if it tells that. */
  now?(): number;
  /** @param cursor Gives the id of the next event that the mirror needs of a shard. */
  state(cursor: (shard: number) => number): Promise<UpstreamState>;

  /** Removes too. `onUnsupported` hears of each set for which the node has no call. */
  messagesOf(fids: readonly number[], onUnsupported: (set: SetId) => void): AsyncIterable<Buffer[]>;
  /** Those for which `messagesOf` gives no message. */
  gaslessKeysOf(fid: number, onUnsupported: (set: SetId) => void): Promise<Signer[]>;
  /** Where a stream must start, so that nothing is missed that a list may lack from now on. */
  startOf(shard: number): Promise<number>;
  /** Undefined if every event from that id on can still be had. Rejects if the upstream has yet to get that far. */
  gapAt(shard: number, fromId: number): Promise<Gap | undefined>;
  /** It ends only by failing, or by the signal. */
  eventBatches(shard: number, fromId: number, signal: AbortSignal): AsyncIterable<EventBatch>;

  /** Whether this shard's word on the fid's keys and loans is the one to go by. */
  isHome(shard: number, fid: number): boolean;
  /** Whether the event of a link compact state lists the links that it deleted. */
  listsCompactedLinks: boolean;
  keepsKeyRemovals: boolean;
}
