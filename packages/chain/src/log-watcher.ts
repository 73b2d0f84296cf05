import { type Logger, messageOf } from "@lyman/protocol";
import type { Hash } from "viem";
import { poll } from "./poll.ts";
import type { ChainRpc, LogFilter, MinedLog } from "./rpc.ts";

const MAX_RANGE_BLOCKS = 1000;
const HEADERS_AT_ONCE = 8;

export type ChainLog = MinedLog & {
  /** The block's, in Unix seconds. */
  timestamp: number;
};

export interface WatcherOptions {
  rpc: ChainRpc;
  filter: LogFilter;
  /** The first block to read. */
  nextBlock: number;
  /** A block is read once this many have followed it. */
  confirmations: number;
  pollMs: number;
  /** Stores the logs of a range, in chain order, and the cursor, in one commit. If it fails, the range is read again. */
  commit(logs: ChainLog[], nextBlock?: number): Promise<void>;
  /** Rejects if the RPC serves another chain than before. Asked after each failure, which may have been a restart. */
  checkChain?(): Promise<void>;
  logger: Logger;
}

/** Follows contracts' logs. Catching up and staying current are one loop, which never passes a range it failed to read. */
export class LogWatcher {
  readonly #options: WatcherOptions;
  readonly #stopping = new AbortController();
  readonly #running: Promise<void>;
  #nextBlock: number;
  #rangeBlocks = MAX_RANGE_BLOCKS;
  #isCurrent = false;
  #onCaughtUp: (() => void) | undefined;

  /** Resolves the first time that every confirmed block has been read. */
  readonly caughtUp = new Promise<void>((resolve) => {
    this.#onCaughtUp = resolve;
  });

  constructor(options: WatcherOptions) {
    this.#options = options;
    this.#nextBlock = options.nextBlock;
    this.#running = this.#run();
  }

  /** Whether the latest attempt read every confirmed block. */
  get isCurrent(): boolean {
    return this.#isCurrent;
  }

  /**
   * Commits the wanted logs of blocks that were read before, and leaves the cursor alone.
   * Rejects once even a single block cannot be read.
   */
  async reread(from: number, to: number, isWanted: (log: MinedLog) => boolean): Promise<void> {
    for (let start = from; start <= Math.min(to, this.#nextBlock - 1); ) {
      const end = this.#endOfRange(start, Math.min(to, this.#nextBlock - 1));
      try {
        await this.#options.commit(await this.#withTimestamps((await this.#readRange(start, end)).filter(isWanted)));
        start = end + 1;
      } catch (error) {
        if (this.#endOfRange(start, end) === end || this.#stopping.signal.aborted) throw error;
      }
    }
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#options.rpc.close();
    await this.#running;
  }

  #run(): Promise<void> {
    const { rpc, pollMs, checkChain, logger } = this.#options;
    return poll({
      pollMs,
      signal: this.#stopping.signal,
      position: () => this.#nextBlock,
      attempt: async (isRetry) => {
        if (isRetry) await checkChain?.();
        await this.#readConfirmedBlocks();
      },
      onFailure: (error) => {
        this.#isCurrent = false;
        logger.warn(
          { rpc: rpc.host, nextBlock: this.#nextBlock, reason: messageOf(error) },
          "reading the chain failed; trying again",
        );
      },
    });
  }

  async #readConfirmedBlocks(): Promise<void> {
    const { rpc, confirmations, commit } = this.#options;
    const lastConfirmed = (await rpc.head()) - confirmations;
    while (this.#nextBlock <= lastConfirmed) {
      const to = this.#endOfRange(this.#nextBlock, lastConfirmed);
      await commit(await this.#withTimestamps(await this.#readRange(this.#nextBlock, to)), to + 1);
      this.#nextBlock = to + 1;
    }
    this.#isCurrent = true;
    this.#onCaughtUp?.();
  }

  #endOfRange(from: number, last: number): number {
    return Math.min(last, from + Math.floor(this.#rangeBlocks) - 1);
  }

  /** Providers cap ranges in different ways, so the range halves after a failure and creeps back up. */
  async #readRange(from: number, to: number): Promise<MinedLog[]> {
    try {
      const logs = await this.#options.rpc.logs(this.#options.filter, from, to);
      this.#rangeBlocks = Math.min(MAX_RANGE_BLOCKS, this.#rangeBlocks * 1.05);
      return logs.sort((a, b) => Number(a.blockNumber - b.blockNumber) || a.logIndex - b.logIndex);
    } catch (error) {
      this.#rangeBlocks = Math.ceil((to - from + 1) / 2);
      throw error;
    }
  }

  async #withTimestamps(logs: MinedLog[]): Promise<ChainLog[]> {
    const hashes = [...new Set(logs.map((log) => log.blockHash))];
    const timestamps = new Map<Hash, number>();
    while (hashes.length > 0) {
      const lookUp = async (hash: Hash): Promise<unknown> =>
        timestamps.set(hash, await this.#options.rpc.blockTimestamp(hash));
      await Promise.all(hashes.splice(0, HEADERS_AT_ONCE).map(lookUp));
    }
    return logs.map((log) => ({ ...log, timestamp: timestamps.get(log.blockHash) ?? 0 }));
  }
}
