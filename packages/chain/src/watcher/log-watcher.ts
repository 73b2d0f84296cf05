import { type Clock, type Logger, messageOf, SetupError } from "@lyman/common";
import { runPeriodically } from "@lyman/common/periodic";
import { coalesced } from "@lyman/common/queue";
import { type Revertible, startJob } from "@lyman/common/snapshots";
import type { ChainStatus } from "@lyman/protocol";
import { pollBackoff } from "../rpc/endpoint.ts";
import type { BlockId, ChainLog, ChainRpc, LogFilter } from "../rpc/rpc.ts";
import type { RpcPool } from "../rpc/rpc-pool.ts";
import { type BlockRange, RangeReader } from "./range-reader.ts";
import { changedWhileRead } from "./read-logs.ts";

/** After this many polls with no new block, we fail over, because the current node may have lost its peers. */
const IDLE_POLLS_PER_NODE = 10;

/** A syncing node counts as current within this many blocks of its target, because some nodes always report syncing. */
const MAX_SYNC_LAG_BLOCKS = 10;

/** A reorg's commit reads this far past the replaced blocks, to find events that the new chain included later. */
const REPLACEMENT_EXTRA_BLOCKS = 1024;

export interface Reading {
  /** In chain order. */
  logs: ChainLog[];
  /** The blocks to store for detecting reorgs, ascending. The cursor moves past the last block. Empty for a reread. */
  blocks: (BlockId & { timestamp?: number })[];
  /** Set after a reorg: everything that was read from this block on must be undone. */
  replacesFrom?: number;
}

interface WatcherOptions extends Revertible {
  rpcs: RpcPool;
  filter: LogFilter;
  /** The first block to read. */
  nextBlock: number;
  /** A block is read once this many have followed it. */
  confirmations: number;
  /** The most blocks that one request for logs covers. */
  maxBlocks: number;
  pollMs: number;
  /** Stores the reading atomically. If that fails, the range is read again. */
  commit(reading: Reading): Promise<void>;
  /** Returns the latest committed blocks, ascending. A reorg can be undone only back to the oldest of these blocks. */
  recentBlocks(): BlockId[];
  /** Rejects if the node serves another chain. Called at the start, after a failure and before undoing a reorg. */
  checkChain?(rpc: ChainRpc): Promise<void>;
  clock: Clock;
  logger: Logger;
}

/** The result of one read from a node. `isLast` means that there is no more to read until the next poll. */
interface Step {
  reading?: Reading;
  isLast: boolean;
  /** True if the node lags the chain, so that reaching the node's head does not make the watcher current. */
  isNodeBehind?: boolean;
}

/** Finds the fork point: the latest of the `known` blocks (ascending) that is still on the node's chain. */
async function lastSharedBlock(rpc: ChainRpc, known: readonly BlockId[]): Promise<BlockId> {
  let [shared, lost] = [-1, known.length];
  while (lost - shared > 1) {
    const middle = Math.floor((shared + lost) / 2);
    const { number, hash } = known[middle] as BlockId;
    if ((await rpc.header(number)).hash === hash) shared = middle;
    else lost = middle;
  }
  const block = known[shared];
  if (block) return block;
  throw new Error(
    `its chain left this hub's at or before block ${known[0]?.number}, which is too far back to undo: ` +
      "if the RPC is right, start again with a new data directory",
  );
}

/** Follows contracts' logs. One loop both catches up and polls for new blocks, and retries any range that fails. */
export class LogWatcher {
  readonly #options: WatcherOptions;
  readonly #stopPolling: () => Promise<void>;
  readonly #readers = new Map<ChainRpc, RangeReader>();
  #checkedNode: ChainRpc | undefined;
  #lastHead: { rpc: ChainRpc; head: number } | undefined;
  #nextBlock: number;
  /** The block before the cursor, once one has been read. */
  #tip: BlockId | undefined;
  /** The new fork's last block with logs. The watcher applies the reorg only once that block is confirmed. */
  #awaitedBlock: number | undefined;
  #idlePolls = 0;
  #isCurrent = false;
  #isNodeBehind = false;
  #isFailing = false;
  #isOtherChain = false;
  #confirmedBlock = -1;
  #currentAt = 0;
  #advancedAt = 0;
  #tipAt = 0;
  #onCaughtUp: (() => void) | undefined;

  /** Resolves the first time that every confirmed block has been read. */
  readonly caughtUp = new Promise<void>((resolve) => {
    this.#onCaughtUp = resolve;
  });

  constructor(options: WatcherOptions) {
    this.#options = options;
    this.#nextBlock = options.nextBlock;
    this.#tip = options.recentBlocks().at(-1);
    const { pollMs, logger } = options;
    const poll = coalesced(() => this.#readConfirmedBlocks());
    options.snapshots?.addCatchUp(poll);
    this.#stopPolling = startJob(options, (isRestart) => {
      if (isRestart) this.#reload();
      return runPeriodically("reading the chain", pollMs, logger, poll, {
        backoff: pollBackoff(pollMs),
        progress: () => this.#nextBlock,
        onFailure: (error) => this.#onFailure(error),
      });
    });
  }

  /** Whether the latest attempt read every confirmed block. */
  get isCurrent(): boolean {
    return this.#isCurrent;
  }

  /** The timestamp of the last block read, in Unix milliseconds. 0 until this process has read a block. */
  get tipAt(): number {
    return this.#tipAt;
  }

  /** The last block that was read. */
  get tip(): BlockId | undefined {
    return this.#tip;
  }

  get status(): Omit<ChainStatus, "chainId" | "isLocal" | "missing" | "isMissingConfirmed" | "countersMatchedAt"> {
    return {
      nextBlock: this.#nextBlock,
      lagBlocks: Math.max(0, this.#confirmedBlock + 1 - this.#nextBlock),
      isFailing: this.#isFailing,
      isOtherChain: this.#isFailing && this.#isOtherChain,
      isNodeBehind: this.#isNodeBehind,
      currentAt: this.#currentAt,
      advancedAt: this.#advancedAt,
      clockAheadMs: this.#options.rpcs.clockAheadMs,
    };
  }

  /**
   * Commits the wanted logs of blocks that were read before, and leaves the cursor alone.
   * Rejects once a range cannot be read from any node.
   */
  async reread(from: number, to: number, isWanted: (log: ChainLog) => boolean): Promise<void> {
    const { rpcs, commit } = this.#options;
    const limit = Math.min(to, this.#nextBlock - 1);
    for (let start = from; start <= limit; ) {
      const { logs, last } = await rpcs.use(async (rpc) => {
        await this.#checkChain(rpc);
        return this.#reader(rpc).read(start, limit, this.#nextBlock);
      });
      await commit({ logs: logs.filter(isWanted), blocks: [] });
      start = last.number + 1;
    }
  }

  async stop(): Promise<void> {
    // Closing the RPCs cuts short the poll under way.
    await Promise.all([this.#stopPolling(), this.#options.rpcs.close()]);
  }

  #reload(): void {
    this.#tip = this.#options.recentBlocks().at(-1);
    this.#nextBlock = this.#tip ? this.#tip.number + 1 : this.#options.nextBlock;
    this.#readers.clear();
    this.#tipAt = 0;
    this.#checkedNode = undefined;
    this.#lastHead = undefined;
    this.#awaitedBlock = undefined;
  }

  #onFailure(error: unknown): void {
    this.#isCurrent = false;
    this.#isFailing = true;
    this.#isOtherChain = error instanceof SetupError;
    this.#checkedNode = undefined;
    this.#lastHead = undefined;
    const fields = { rpc: this.#options.rpcs.hosts, nextBlock: this.#nextBlock, reason: messageOf(error) };
    this.#options.logger.warn(fields, "reading the chain failed; retrying");
  }

  async #readConfirmedBlocks(): Promise<void> {
    for (;;) {
      const { reading, isLast, isNodeBehind = false } = await this.#options.rpcs.use((rpc) => this.#step(rpc));
      if (reading) await this.#commit(reading);
      this.#isFailing = false;
      this.#isNodeBehind = isNodeBehind;
      if (isLast && !isNodeBehind) break;
      this.#isCurrent = false;
      if (isLast) return;
    }
    this.#isCurrent = true;
    this.#currentAt = this.#options.clock();
    this.#onCaughtUp?.();
  }

  async #commit(reading: Reading): Promise<void> {
    const { commit, clock, logger } = this.#options;
    await commit(reading);
    if (reading.replacesFrom !== undefined)
      logger.warn({ from: reading.replacesFrom, to: this.#nextBlock - 1 }, "undid the blocks that a reorg replaced");
    const tip = reading.blocks.at(-1) as BlockId;
    this.#tip = tip;
    this.#tipAt = 1000 * (reading.blocks.at(-1)?.timestamp ?? 0);
    this.#nextBlock = tip.number + 1;
    this.#advancedAt = clock();
    this.#awaitedBlock = undefined;
    this.#idlePolls = 0;
  }

  async #step(rpc: ChainRpc): Promise<Step> {
    await this.#checkChain(rpc);
    const head = await this.#headOf(rpc);
    const step = await this.#readToward(rpc, head);
    // The node's sync status is checked only while catching up, so that staying current costs no extra call.
    if (step.isLast && !this.#isCurrent)
      step.isNodeBehind ||= ((await rpc.syncTarget()) ?? head) > head + MAX_SYNC_LAG_BLOCKS;
    if (step.isNodeBehind) this.#options.rpcs.failOverFrom(rpc);
    return step;
  }

  /** Far behind the head, its exact place does not matter, so it is not asked for again with each range. */
  async #headOf(rpc: ChainRpc): Promise<number> {
    const { maxBlocks, confirmations } = this.#options;
    const known = this.#lastHead;
    if (known?.rpc === rpc && this.#nextBlock + maxBlocks + confirmations < known.head) return known.head;
    this.#lastHead = { rpc, head: await this.#reader(rpc).latest.head() };
    return this.#lastHead.head;
  }

  async #readToward(rpc: ChainRpc, head: number): Promise<Step> {
    const { rpcs, confirmations } = this.#options;
    const tip = this.#tip;
    const confirmed = head - confirmations;
    this.#confirmedBlock = confirmed;

    if (confirmed >= this.#nextBlock) {
      const range = await this.#reader(rpc).read(this.#nextBlock, confirmed, head);
      if (tip && range.parentHash !== tip.hash) return this.#replace(rpc, head);
      // The first read also stores its first block's parent, so that a reorg of the first block can be undone too.
      const parent = tip || this.#nextBlock === 0 ? [] : [{ number: this.#nextBlock - 1, hash: range.parentHash }];
      return {
        reading: { logs: range.logs, blocks: [...parent, ...range.blocks] },
        isLast: range.last.number === confirmed,
      };
    }
    const behind = { isLast: true, isNodeBehind: true };
    if (tip && head < tip.number) return behind;
    const [header] = tip ? await this.#reader(rpc).latest.range(tip.number, tip.number) : [];
    if (tip && header && header.hash !== tip.hash) {
      // A fork that is shorter than ours is not followed, because the node may be stuck on a fork that lost.
      return confirmed < tip.number ? behind : this.#replace(rpc, head);
    }
    if (++this.#idlePolls % IDLE_POLLS_PER_NODE === 0) rpcs.failOverFrom(rpc);
    // If no block has come since the start, the tip is committed again so that its timestamp becomes known.
    return { isLast: true, reading: header && this.#tipAt === 0 ? { logs: [], blocks: [header] } : undefined };
  }

  /** Reads the new fork before the old fork is undone, so that an event on both forks never goes missing. */
  async #replace(rpc: ChainRpc, head: number): Promise<Step> {
    const { confirmations, recentBlocks, checkChain } = this.#options;
    const confirmed = head - confirmations;
    await checkChain?.(rpc);
    const shared = await lastSharedBlock(rpc, recentBlocks());
    if (shared.number === this.#tip?.number) throw changedWhileRead();

    const to = Math.min(confirmed, this.#nextBlock + REPLACEMENT_EXTRA_BLOCKS);
    const ranges = await this.#readAfter(rpc, shared, to, head);
    if (to === confirmed) {
      // An undone event may reappear in a block that is not confirmed yet, so we wait for such blocks.
      this.#awaitedBlock ??= (await this.#readAfter(rpc, ranges.at(-1)?.last ?? shared, head, head))
        .flatMap(({ logs }) => logs.map((log) => Number(log.blockNumber)))
        .at(-1);
      if (confirmed < (this.#awaitedBlock ?? 0)) return { isLast: true };
    }
    const [logs, blocks] = [ranges.flatMap((range) => range.logs), ranges.flatMap((range) => range.blocks)];
    return { reading: { logs, blocks, replacesFrom: shared.number + 1 }, isLast: to === confirmed };
  }

  async #readAfter(rpc: ChainRpc, parent: BlockId, to: number, head: number): Promise<BlockRange[]> {
    const ranges: BlockRange[] = [];
    for (let last = parent; last.number < to; ) {
      const range = await this.#reader(rpc).read(last.number + 1, to, head);
      if (range.parentHash !== last.hash) throw changedWhileRead();
      ranges.push(range);
      last = range.last;
    }
    return ranges;
  }

  async #checkChain(rpc: ChainRpc): Promise<void> {
    if (this.#checkedNode !== rpc) await this.#options.checkChain?.(rpc);
    this.#checkedNode = rpc;
  }

  /** One reader for each node, because providers cap ranges differently. */
  #reader(rpc: ChainRpc): RangeReader {
    const reader = this.#readers.get(rpc) ?? new RangeReader(rpc, this.#options.filter, this.#options.maxBlocks);
    this.#readers.set(rpc, reader);
    return reader;
  }
}
