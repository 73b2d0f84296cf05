import type { Hash } from "viem";
import { logsOfBlock } from "./block-logs.ts";
import { RangeSize } from "./range-size.ts";
import type { BlockId, ChainRpc, Header, LogFilter, MinedLog } from "./rpc.ts";
import { isFailure } from "./rpc-failure.ts";

/** This near the head, a block may yet be replaced, or be missing from a node behind a load balancer. */
const RECENT_BLOCKS = 256;
// Both bound the calls that one failure wastes.
const RECENT_BLOCKS_PER_RANGE = 32;
const BLOCKS_WITH_LOGS_PER_RANGE = 256;
const CALLS_AT_ONCE = 8;

export type ChainLog = MinedLog & {
  /** The block's, in Unix seconds. */
  timestamp: number;
};

export interface BlockRange {
  /** In chain order. */
  logs: ChainLog[];
  /** The hash of the block before the range. */
  parentHash: Hash;
  /** Ascending: both ends, and every block if the range is recent. */
  blocks: Header[];
  last: BlockId;
}

async function fewAtOnce<In, Out>(items: readonly In[], call: (item: In) => Promise<Out>): Promise<Out[]> {
  const results: Out[] = [];
  while (results.length < items.length) {
    results.push(...(await Promise.all(items.slice(results.length, results.length + CALLS_AT_ONCE).map(call))));
  }
  return results;
}

function inChainOrder(a: MinedLog, b: MinedLog): number {
  return Number(a.blockNumber - b.blockNumber) || a.logIndex - b.logIndex;
}

function blocksOf(logs: readonly MinedLog[]): number[] {
  return [...new Set(logs.map((log) => Number(log.blockNumber)))];
}

export function changedWhileRead(): Error {
  return new Error("its chain changed while it was being read");
}

/** Reads ranges of blocks from one node, and rejects any that it cannot show to be whole and of one chain. */
export class RangeReader {
  readonly #rpc: ChainRpc;
  readonly #filter: LogFilter;
  readonly #size: RangeSize;

  constructor(rpc: ChainRpc, filter: LogFilter, maxBlocks: number) {
    this.#size = new RangeSize(maxBlocks);
    this.#rpc = rpc;
    this.#filter = filter;
  }

  /** Reads at least the block `from`, and at most up to `limit`. */
  async read(from: number, limit: number, head: number): Promise<BlockRange> {
    const lastOld = head - RECENT_BLOCKS;
    const isRecent = from > lastOld;
    const furthest = Math.min(limit, isRecent ? from + RECENT_BLOCKS_PER_RANGE - 1 : lastOld);
    const { logs, to } = await this.#logsFrom(from, furthest);

    const withLogs = blocksOf(logs);
    const numbers = isRecent
      ? Array.from({ length: to - from + 1 }, (_, index) => from + index)
      : [...new Set([from, ...withLogs, to])];
    const headers = await fewAtOnce(numbers, (number) => this.#rpc.header(number));
    const [first, last] = [headers[0], headers.at(-1)] as [Header, Header];

    // A node that lacks a block, or has another in its place, leaves its logs out without a word.
    const silent = headers.filter(({ number }) => !withLogs.includes(number));
    logs.push(...(await fewAtOnce(silent, (header) => logsOfBlock(this.#rpc, this.#filter, header))).flat());
    // Old blocks are too many for that, but a node that cannot be asked about the last is surely behind.
    if (!isRecent && silent.includes(last)) await this.#rpc.logs(this.#filter, last.hash);

    const byNumber = new Map(headers.map((header) => [header.number, header]));
    if (headers.some(({ number, parentHash }) => (byNumber.get(number - 1)?.hash ?? parentHash) !== parentHash))
      throw changedWhileRead();
    const timed = logs.sort(inChainOrder).map((log) => {
      const header = byNumber.get(Number(log.blockNumber));
      if (header?.hash !== log.blockHash) throw changedWhileRead();
      return { ...log, timestamp: header.timestamp };
    });
    return { logs: timed, parentHash: first.parentHash, blocks: isRecent ? headers : [first, last], last };
  }

  async #logsFrom(from: number, limit: number): Promise<{ logs: MinedLog[]; to: number }> {
    for (;;) {
      const blocks = Math.min(limit - from + 1, this.#size.blocks);
      const to = from + blocks - 1;
      try {
        const logs = (await this.#rpc.logs(this.#filter, { from, to })).sort(inChainOrder);
        if (logs.some(({ blockNumber }) => blockNumber < from || blockNumber > to))
          throw new Error("it sent logs of blocks that it was not asked for");
        const firstLeftOut = blocksOf(logs)[BLOCKS_WITH_LOGS_PER_RANGE];
        if (firstLeftOut === undefined) {
          this.#size.wasRead(blocks);
          return { logs, to };
        }
        this.#size.wasTooLarge(blocks);
        return { logs: logs.filter(({ blockNumber }) => blockNumber < firstLeftOut), to: firstLeftOut - 1 };
      } catch (error) {
        if (isFailure(error, "refused") || isFailure(error, "overloaded")) this.#size.wasTooLarge(blocks);
        // A cap is no fault, so a smaller range follows at once.
        if (!isFailure(error, "refused") || blocks === 1) throw error;
      }
    }
  }
}
