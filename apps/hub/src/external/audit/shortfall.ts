// The inputs and results of the audit's checks. A shortfall is a set of chain events that the hub seems to lack.
import type { BlockId, BlockSpan, ChainRpc, LogFilter, MinedLog, RegistryAddresses, RegistryState } from "@lyman/chain";
import { toHex } from "@lyman/common";
import type { OnChainEvent } from "@lyman/protocol";
import type { Storage } from "@lyman/storage";

/** The part of the chain that the hub is meant to hold. */
export interface History {
  storage: Storage;
  addresses: RegistryAddresses;
  /** Every log that the hub follows on this chain. */
  filter: LogFilter;
  firstBlock: number;
  /** True if the operator set a later first block. The contracts' counters still include the skipped events. */
  isPartial: boolean;
}

/** One RPC node, and the tip: the last block that the hub had read when the check began. */
export interface NodeView {
  rpc: ChainRpc;
  tip: BlockId;
  /** The contracts' state at a block, by default the node's latest. */
  stateAt(block?: number): RegistryState;
}

/** Where to look for missed logs. */
export interface SearchPlan {
  filter: LogFilter;
  spans: BlockSpan[];
  /** Whether to keep reading after the check passes, because the spans may hold missed events of other kinds. */
  mustFinish?: boolean;
  onLogs?(logs: readonly MinedLog[]): void;
  /** Called if the search has read all its spans and found nothing to store. */
  onNothingMissed?(): Promise<void>;
}

export interface Shortfall {
  /** What the hub lacks, such as "a key of fid 7". */
  missing: string;
  /**
   * - `confirmed`: a contract or the RPC node confirms the shortfall.
   * - `suspected`: only the hub's own data suggests the shortfall.
   * - `unexplained`: the difference may be harmless, so it is reported only after a search has failed to explain it.
   */
  certainty: "confirmed" | "suspected" | "unexplained";
  /** @param isWide Whether to search all of the history, because the likely blocks did not have the logs. */
  plan(isWide: boolean): SearchPlan;
}

/**
 * "complete" means that the contracts confirm that nothing is missing. "no gap" also clears a shortfall, but rests on
 * the hub's own data alone. "not checked" means that the node could not answer, and changes nothing.
 */
export type Verdict = "complete" | "no gap" | "not checked" | Shortfall;

/** Whether the event's block is on the chain. False for an event from the admin service or a `--fork` upstream. */
export async function isOnChain({ blockNumber, blockHash }: OnChainEvent, { rpc, tip }: NodeView): Promise<boolean> {
  return blockNumber <= tip.number && (await rpc.header(blockNumber)).hash === toHex(blockHash);
}
