import type { FarcasterNetwork, OnChainEvent, OpaqueHubEvent, SetId, Signer } from "@lyman/protocol";

/** Consecutive events of one shard. */
export interface EventBatch {
  events: OpaqueHubEvent[];
  /** The event id from which a reader continues. */
  nextId: number;
  /** The fids whose gasless keys may have changed in ways that the events do not show, or all of the shard's fids. */
  staleKeys?: number[] | "all";
}

/** Why a cursor cannot be resumed: the upstream trimmed its event log, or its history differs from what we read. */
export type Gap = "trimmed" | "diverged";

/** How far the upstream's lists can be relied on just now. */
export interface UpstreamState {
  /** Set if the upstream is lagging. A record's absence from its lists then proves nothing. */
  whyBehind?: string;
  /** Like `whyBehind`, but only for names. */
  whyNamesBehind?: string;
  /** Whether a reorg explains the event's absence from the upstream. `isSuspect`: the upstream may have lost data. */
  hasUndone(event: OnChainEvent, isSuspect: boolean): boolean;
}

/** An fid's gasless keys, and the highest nonce that its custodian has used. */
export interface GaslessKeys {
  signers: Signer[];
  nonce: number;
}

/** Hides the differences between a Snapchain node and a Lyman hub. The fields are as of the handshake. */
export interface Dialect {
  name: "Snapchain" | "Lyman";
  /** Undefined for Snapchain, which does not report its network. */
  network?: FarcasterNetwork;
  /** Cursors carry over between upstreams that have the same identity. */
  identity: string;
  /** Shard → the id of its next event. */
  heads: ReadonlyMap<number, number>;
  /** How many fids one call of `messagesOf` should be given. */
  fidsPerRead: number;
  /** How the copy can go stale without an event: a reorg undid a chain event, or a lagging node answered a list. */
  staleCause: "reorg" | "lag";

  /** How far the upstream itself is behind, by its own clock. Undefined if it is not up to date, and cannot say more. */
  lagMs: number | undefined;
  /** Asks the upstream for the present value of `lagMs`. */
  readLagMs(): Promise<number | undefined>;
  /** How seldom to call `readLagMs`, in idle periods of a stream. */
  idlePeriodsPerLagRead: number;

  /** A hub can be emptied or restored from a backup. Snapchain's nodes all have one history, and can only lag. */
  canLoseData: boolean;
  /** The upstream's clock in Unix milliseconds, if it reports one. */
  now?(): number;
  /** @param cursor Returns the id of the next event that the mirror needs of a shard. */
  state(cursor: (shard: number) => number): Promise<UpstreamState>;

  /** Lists the fids' messages, removes included. `onUnsupported` is called for each set that the node cannot list. */
  messagesOf(fids: readonly number[], onUnsupported: (set: SetId) => void): AsyncIterable<Buffer[]>;
  /** Lists the fid's gasless keys for which `messagesOf` returns no message. */
  gaslessKeysOf(fid: number, onUnsupported: (set: SetId) => void): Promise<GaslessKeys>;
  /** Returns the event id to start a new stream at, early enough to cover records that a lagging node's lists omit. */
  startOf(shard: number): Promise<number>;
  /** Returns undefined if the upstream has every event from `fromId` on. Rejects if the upstream is still behind. */
  gapAt(shard: number, fromId: number): Promise<Gap | undefined>;
  /** Streams a shard's events until an error or the signal ends it. */
  eventBatches(shard: number, fromId: number, signal: AbortSignal): AsyncIterable<EventBatch>;

  /** Whether this is the fid's own shard, whose events about its messages are the ones to apply. */
  isHome(shard: number, fid: number): boolean;
  /** Whether the event of a link compact state lists the links that it deleted. */
  listsCompactedLinks: boolean;
  keepsKeyRemovals: boolean;
  /** Whether the event log has the events of gasless keys. */
  logsKeyEvents: boolean;
  /** A message counts as a gasless key's last use only if it is more than this many seconds after the one before. */
  keyUseStepSeconds: number;
  /** Whether an fid's key nonce is a counter of its own. On a hub, it follows from the messages that the hub holds. */
  countsKeyNonces: boolean;
}
