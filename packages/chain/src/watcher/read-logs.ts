// Helpers for reading logs, shared by the log watcher and the log search.
import type { ChainLog, ChainRpc, Header, LogFilter, MinedLog } from "../rpc/rpc.ts";
import { isFailure, isRejection } from "../rpc/rpc-failure.ts";
import type { RangeSize } from "./range-size.ts";

const CALLS_AT_ONCE = 8;

/** Both ends are inclusive. */
export interface BlockSpan {
  from: number;
  to: number;
}

export async function mapInBatches<In, Out>(items: readonly In[], call: (item: In) => Promise<Out>): Promise<Out[]> {
  const results: Out[] = [];
  while (results.length < items.length) {
    results.push(...(await Promise.all(items.slice(results.length, results.length + CALLS_AT_ONCE).map(call))));
  }
  return results;
}

function inChainOrder(a: MinedLog, b: MinedLog): number {
  return Number(a.blockNumber - b.blockNumber) || a.logIndex - b.logIndex;
}

export function blocksOf(logs: readonly MinedLog[]): number[] {
  return [...new Set(logs.map((log) => Number(log.blockNumber)))];
}

export function changedWhileRead(): Error {
  return new Error("its chain changed while it was being read");
}

export type BlockTime = Pick<Header, "number" | "hash" | "timestamp">;

/** Sorts the logs and adds their blocks' timestamps. Throws if a log's block hash differs from its header's. */
export function withTimestamps(logs: MinedLog[], headers: readonly BlockTime[]): ChainLog[] {
  const byNumber = new Map(headers.map((header) => [header.number, header]));
  return logs.sort(inChainOrder).map((log) => {
    const header = byNumber.get(Number(log.blockNumber));
    if (header?.hash !== log.blockHash) throw changedWhileRead();
    return { ...log, timestamp: header.timestamp };
  });
}

/**
 * Halves the range until the provider accepts it. Returns that range, and its logs in chain order.
 * @param spanOf Returns the range to request, of at most the given number of blocks.
 */
export async function readLogs(
  rpc: ChainRpc,
  filter: LogFilter,
  size: RangeSize,
  spanOf: (blocks: number) => BlockSpan,
): Promise<BlockSpan & { logs: MinedLog[] }> {
  for (;;) {
    const { from, to } = spanOf(size.blocks);
    try {
      const logs = (await rpc.logs(filter, { from, to })).sort(inChainOrder);
      if (logs.some(({ blockNumber }) => blockNumber < from || blockNumber > to))
        throw new Error("it sent logs of blocks that it was not asked for");
      return { logs, from, to };
    } catch (error) {
      if (isRejection(error) || isFailure(error, "overloaded")) size.wasTooLarge(to - from + 1);
      // A rejection probably means that the range is over the provider's cap, so a smaller range follows at once.
      if (!isRejection(error) || from === to) throw error;
    }
  }
}
