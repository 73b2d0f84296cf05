import type { Hash } from "viem";
import type { BlockId, ChainLog, ChainRpc, Header, LogFilter, MinedLog } from "../rpc/rpc.ts";
import { logsOfBlock } from "./block-logs.ts";
import { RangeSize } from "./range-size.ts";
import { blocksOf, changedWhileRead, mapInBatches, readLogs, withTimestamps } from "./read-logs.ts";

/** A block this near the head may still be reorged, or be missing from a node behind a load balancer. */
const RECENT_BLOCKS = 256;
// The next two limits bound the requests that are wasted when a range fails.
const RECENT_BLOCKS_PER_RANGE = 32;
const BLOCKS_WITH_LOGS_PER_RANGE = 256;

export interface BlockRange {
  /** In chain order. */
  logs: ChainLog[];
  /** The hash of the block before the range. */
  parentHash: Hash;
  /** Headers in ascending order. They include both ends of the range, and every block if the range is recent. */
  blocks: Header[];
  last: BlockId;
}

/** Reads ranges of blocks from one node. It rejects a range that may lack logs, or that mixes blocks of two forks. */
export class RangeReader {
  readonly #rpc: ChainRpc;
  readonly #filter: LogFilter;
  readonly #size: RangeSize;

  constructor(rpc: ChainRpc, filter: LogFilter, maxBlocks: number) {
    this.#size = new RangeSize(maxBlocks);
    this.#rpc = rpc;
    this.#filter = filter;
  }

  /** Reads a range that starts at block `from` and ends at or before block `limit`. */
  async read(from: number, limit: number, head: number): Promise<BlockRange> {
    const lastOld = head - RECENT_BLOCKS;
    const isRecent = from > lastOld;
    const furthest = Math.min(limit, isRecent ? from + RECENT_BLOCKS_PER_RANGE - 1 : lastOld);
    const { logs, to } = await this.#logsFrom(from, furthest);

    const withLogs = blocksOf(logs);
    const numbers = isRecent
      ? Array.from({ length: to - from + 1 }, (_, index) => from + index)
      : [...new Set([from, ...withLogs, to])];
    const headers = await mapInBatches(numbers, (number) => this.#rpc.header(number));
    const [first, last] = [headers[0], headers.at(-1)] as [Header, Header];

    // A node that lacks a block, or is on another fork, omits its logs silently, so such blocks are read by hash.
    const silent = headers.filter(({ number }) => !withLogs.includes(number));
    logs.push(
      ...(await mapInBatches(silent, (header) => logsOfBlock(this.#rpc, this.#filter, header, !isRecent))).flat(),
    );
    // An old range has too many blocks to read each by hash, but reading its last block by hash detects a lagging node.
    if (!isRecent && silent.includes(last)) await this.#rpc.logs(this.#filter, last.hash);

    const byNumber = new Map(headers.map((header) => [header.number, header]));
    if (headers.some(({ number, parentHash }) => (byNumber.get(number - 1)?.hash ?? parentHash) !== parentHash))
      throw changedWhileRead();
    const timed = withTimestamps(logs, headers);
    return { logs: timed, parentHash: first.parentHash, blocks: isRecent ? headers : [first, last], last };
  }

  async #logsFrom(from: number, limit: number): Promise<{ logs: MinedLog[]; to: number }> {
    const { logs, to } = await readLogs(this.#rpc, this.#filter, this.#size, (blocks) => ({
      from,
      to: Math.min(limit, from + blocks - 1),
    }));
    const firstLeftOut = blocksOf(logs)[BLOCKS_WITH_LOGS_PER_RANGE];
    if (firstLeftOut === undefined) {
      this.#size.wasRead(to - from + 1);
      return { logs, to };
    }
    this.#size.wasTooLarge(to - from + 1);
    return { logs: logs.filter(({ blockNumber }) => blockNumber < firstLeftOut), to: firstLeftOut - 1 };
  }
}
