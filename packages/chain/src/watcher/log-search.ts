import { mergeRanges } from "@lyman/protocol";
import type { BlockId, ChainLog, ChainRpc, LogFilter, MinedLog } from "../rpc/rpc.ts";
import { RangeSize } from "./range-size.ts";
import { type BlockSpan, blocksOf, changedWhileRead, mapInBatches, readLogs, withTimestamps } from "./read-logs.ts";

/** Limits how many header requests are wasted if one fails. */
const LOGS_PER_COMMIT = 256;

/** Where the logs of a chain are kept. */
export interface LogStore {
  /** The last block that was read. */
  tip(): BlockId | undefined;
  lacks(log: MinedLog): boolean;
  /** Resolves to the number of logs that were stored. */
  add(logs: ChainLog[]): Promise<number>;
}

/**
 * Rereads old blocks, and stores the logs that were missed. Headers are fetched only for missed logs, so a complete
 * range costs one call. The search runs from the newest block to the oldest, so that a recent loss is found at once and
 * a key's removal is stored before its addition. After a failure, the next step retries the same blocks.
 */
export class LogSearch {
  /** The number of missed logs that the search has stored. */
  stored = 0;
  readonly #store: LogStore;
  readonly #filter: LogFilter;
  readonly #maxBlocks: number;
  /** One size for each node, because providers cap ranges differently. */
  readonly #sizes = new Map<ChainRpc, RangeSize>();
  /** The blocks that are left to search, in ascending order. */
  readonly #spans: BlockSpan[];

  constructor(store: LogStore, filter: LogFilter, spans: readonly BlockSpan[], maxBlocks: number) {
    this.#store = store;
    this.#filter = filter;
    this.#maxBlocks = maxBlocks;
    const ranges = spans.filter(({ from, to }) => from <= to).map(({ from, to }) => ({ first: from, last: to }));
    this.#spans = mergeRanges(ranges).map(({ first, last }) => ({ from: first, to: last }));
  }

  get isDone(): boolean {
    return this.#spans.length === 0;
  }

  /** Reads one range. Resolves to all of its logs, whether they were missed or not. */
  async step(rpc: ChainRpc): Promise<MinedLog[]> {
    const span = this.#spans.at(-1);
    if (!span) return [];
    // A reorg may have shortened the chain since the search began.
    const to = Math.min(span.to, this.#store.tip()?.number ?? span.to);
    const size = this.#sizes.get(rpc) ?? new RangeSize(this.#maxBlocks);
    this.#sizes.set(rpc, size);
    const { logs, from } = await readLogs(rpc, this.#filter, size, (blocks) => ({
      from: Math.min(to, Math.max(span.from, to - blocks + 1)),
      to,
    }));
    size.wasRead(to - from + 1);

    const missed = logs.filter((log) => this.#store.lacks(log));
    while (missed.length > 0) await this.#commit(rpc, missed.splice(-LOGS_PER_COMMIT));
    span.to = from - 1;
    if (span.to < span.from) this.#spans.pop();
    return logs;
  }

  async #commit(rpc: ChainRpc, logs: MinedLog[]): Promise<void> {
    const headers = await mapInBatches(blocksOf(logs), (number) => rpc.header(number));
    const timed = withTimestamps(logs, headers);
    await checkHasBlock(rpc, this.#store.tip());
    this.stored += await this.#store.add(timed);
  }
}

/** Rejects unless the node's chain includes the block, because logs from another fork must not be stored. */
export async function checkHasBlock(rpc: ChainRpc, block: BlockId | undefined): Promise<void> {
  if (block && (await rpc.header(block.number)).hash !== block.hash) throw changedWhileRead();
}
