import type { Hash } from "viem";
import type { BlockId, ChainLog, ChainRpc, Header, LogFilter, MinedLog } from "../rpc/rpc.ts";
import { logsOfBlock, mayHaveLogs } from "./block-logs.ts";
import { LatestHeaders } from "./latest-headers.ts";
import { RangeSize } from "./range-size.ts";
import { type BlockTime, blocksOf, changedWhileRead, mapInBatches, readLogs, withTimestamps } from "./read-logs.ts";

/** A block this near the head may still be reorged, or be missing from a node behind a load balancer. */
const RECENT_BLOCKS = 256;
// The next two limits bound the requests that are wasted when a range fails.
const RECENT_BLOCKS_PER_RANGE = 32;
const HEADERS_PER_RANGE = 256;
/** Bounds one commit. */
const BLOCKS_WITH_LOGS_PER_RANGE = 4096;
/** The smallest cap on a range that providers are known to have. */
const BLOCKS_PER_QUERY_WHEN_CURRENT = 10;

export interface BlockRange {
  /** In chain order. They may include logs of the last few blocks before the range, if a bloom filter hid those. */
  logs: ChainLog[];
  /** The hash of the block before the range. */
  parentHash: Hash;
  /** Headers in ascending order. They include both ends of the range, and every block if the range is recent. */
  blocks: Header[];
  last: BlockId;
}

/** Newer nodes put the block's time in each log. Some send 0 there. */
function statedTime({ blockNumber, blockHash: hash, blockTimestamp }: MinedLog): BlockTime {
  return { number: Number(blockNumber), hash, timestamp: Number(blockTimestamp ?? 0) };
}

function checkLinked(headers: readonly Header[]): void {
  const byNumber = new Map(headers.map((header) => [header.number, header]));
  if (headers.some(({ number, parentHash }) => (byNumber.get(number - 1)?.hash ?? parentHash) !== parentHash))
    throw changedWhileRead();
}

/** Reads ranges of blocks from one node. It rejects a range that may lack logs, or that mixes blocks of two forks. */
export class RangeReader {
  readonly latest: LatestHeaders;
  readonly #rpc: ChainRpc;
  readonly #filter: LogFilter;
  readonly #size: RangeSize;
  /** The latest blocks read, if only their bloom filters have said that they have no logs. */
  #unqueried: Header[] = [];
  /** Undefined until the node has sent a bloom filter that is not empty. False for good once one has hidden a log. */
  #trustsBlooms: boolean | undefined;

  constructor(rpc: ChainRpc, filter: LogFilter, maxBlocks: number) {
    this.latest = new LatestHeaders(rpc);
    this.#size = new RangeSize(maxBlocks);
    this.#rpc = rpc;
    this.#filter = filter;
  }

  /** Reads a range that starts at block `from` and ends at or before block `limit`. */
  read(from: number, limit: number, head: number): Promise<BlockRange> {
    const lastOld = head - RECENT_BLOCKS;
    return from > lastOld
      ? this.#readRecent(from, Math.min(limit, from + Math.min(RECENT_BLOCKS_PER_RANGE, this.#size.blocks) - 1))
      : this.#readOld(from, Math.min(limit, lastOld));
  }

  /**
   * Most blocks' bloom filters show that they have no logs for us, which saves the query. Every few blocks one query
   * covers those blocks all the same, in case the node's filters are wrong.
   */
  async #readRecent(from: number, to: number): Promise<BlockRange> {
    const headers = await this.latest.range(from, to);
    checkLinked(headers);
    const [first, last] = [headers[0], headers.at(-1)] as [Header, Header];
    const range = { parentHash: first.parentHash, blocks: headers, last };
    const pending = this.#unqueried.at(-1)?.hash === first.parentHash ? [...this.#unqueried, ...headers] : headers;
    const isQuiet = this.#trustsBlooms && !headers.some((header) => mayHaveLogs(header, this.#filter));
    if (isQuiet && pending.length < BLOCKS_PER_QUERY_WHEN_CURRENT) {
      this.#unqueried = pending;
      return { ...range, logs: [] };
    }

    const logs: MinedLog[] = [];
    for (let next = (pending[0] as Header).number; next <= to; ) {
      const part = await this.#query(next, to);
      logs.push(...part.logs);
      next = part.to + 1;
    }
    const withLogs = new Set(blocksOf(logs));
    const isHidden = (header: Header): boolean => withLogs.has(header.number) && !mayHaveLogs(header, this.#filter);
    if (pending.some(isHidden)) this.#trustsBlooms = false;
    else if (pending.some(({ logsBloom }) => BigInt(logsBloom) > 0n)) this.#trustsBlooms ??= true;
    logs.push(...(await this.#logsByHash(headers, withLogs, false)));
    this.#unqueried = [];
    return { ...range, logs: withTimestamps(logs, pending) };
  }

  async #readOld(from: number, limit: number): Promise<BlockRange> {
    const { logs, to } = this.#bounded(from, await this.#query(from, limit));
    const ends = await mapInBatches([...new Set([from, to])], (number) => this.#rpc.header(number));
    checkLinked(ends);
    const [first, last] = [ends[0], ends.at(-1)] as [Header, Header];
    // An old block is final, so its log's own word for its time will do, if that lies between the times of the ends.
    const times = new Map<number, BlockTime>();
    for (const time of logs.map(statedTime))
      if (time.timestamp >= (first.timestamp || 1) && time.timestamp <= last.timestamp) times.set(time.number, time);
    for (const end of ends) times.set(end.number, end);
    const untimed = blocksOf(logs).filter((number) => !times.has(number));
    const headers = await mapInBatches(untimed, (number) => this.#rpc.header(number));

    const withLogs = new Set(blocksOf(logs));
    logs.push(...(await this.#logsByHash(ends, withLogs, true)));
    // An old range has too many blocks to read each by hash, but reading its last block by hash detects a lagging node.
    if (!withLogs.has(to)) await this.#rpc.logs(this.#filter, last.hash);
    const timed = withTimestamps(logs, [...times.values(), ...headers]);
    return { logs: timed, parentHash: first.parentHash, blocks: [first, last], last };
  }

  /** A node that lacks a block, or is on another fork, omits its logs silently, so such blocks are read by hash. */
  async #logsByHash(headers: readonly Header[], withLogs: ReadonlySet<number>, isOld: boolean): Promise<MinedLog[]> {
    const silent = headers.filter(({ number }) => !withLogs.has(number));
    return (await mapInBatches(silent, (header) => logsOfBlock(this.#rpc, this.#filter, header, isOld))).flat();
  }

  async #query(from: number, limit: number): Promise<{ logs: MinedLog[]; to: number }> {
    const read = await readLogs(this.#rpc, this.#filter, this.#size, (blocks) => ({
      from,
      to: Math.min(limit, from + blocks - 1),
    }));
    this.#size.wasRead(read.to - from + 1);
    return read;
  }

  /** Cuts a range short if it has too many blocks with logs, or too many whose headers would have to be fetched. */
  #bounded(from: number, { logs, to }: { logs: MinedLog[]; to: number }): { logs: MinedLog[]; to: number } {
    const untimed = blocksOf(logs.filter((log) => !statedTime(log).timestamp));
    const firstLeftOut = Math.min(
      untimed[HEADERS_PER_RANGE] ?? to + 1,
      blocksOf(logs)[BLOCKS_WITH_LOGS_PER_RANGE] ?? to + 1,
    );
    if (firstLeftOut > to) return { logs, to };
    this.#size.wasTooLarge(to - from + 1);
    return { logs: logs.filter(({ blockNumber }) => blockNumber < firstLeftOut), to: firstLeftOut - 1 };
  }
}
