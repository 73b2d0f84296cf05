// Detects, in a few calls, whether a node has pruned old logs. Such a node keeps its headers, and may answer [].
import { toHex } from "@lyman/common";
import { fidLogs, type RegistryAddresses } from "../registries/registries.ts";
import { RegistryState } from "../registries/registry-state.ts";
import type { ChainRpc, Header } from "../rpc/rpc.ts";
import { isRejection, saysPruned } from "../rpc/rpc-failure.ts";
import type { BlockSpan } from "./read-logs.ts";

/** A chain of more blocks than this is not searched for fid 1's registration, because that would take too long. */
const MAX_SEARCHED_BLOCKS = 1_000_000;
const MAX_SEARCH_CALLS = 10;
/** Offsets from the first block at which to test for logs. A few suffice, as nearly every public block has a log. */
const SAMPLED_OFFSETS = [1, 2, 100, 10_000];

interface OldLogsProbe {
  /** The blocks that a hub would read. */
  blocks: BlockSpan;
  /** Set only if `blocks` covers the whole history of the id registry. */
  addresses?: RegistryAddresses;
  /** The most blocks for one request, if the node rejects a request for the whole span. */
  maxBlocks: number;
  /** An early event that a hub has stored. */
  storedEvent?: { blockNumber: number; blockHash: Buffer };
}

/** Returns `ifPruned` if the node says that it has pruned the data, and undefined if it rejects for another reason. */
function unlessRejected<T>(request: Promise<T>, ifPruned: T): Promise<T | undefined> {
  return request.catch((error) => {
    if (!isRejection(error)) throw error;
    return saysPruned(error) ? ifPruned : undefined;
  });
}

const hasLogs = ({ logsBloom }: Header): boolean => /[1-9a-f]/i.test(logsBloom ?? "");

/** Whether the node has the block's header but not its receipts. False if it does not offer receipts at all. */
export async function lacksReceipts(rpc: ChainRpc, block: number): Promise<boolean> {
  const header = await rpc.header(block);
  const isLacking = rpc.receiptLogs(header.hash).then((logs) => !logs || (logs.length === 0 && hasLogs(header)));
  return (await unlessRejected(isLacking, true)) ?? false;
}

/** Whether the node returns any contract's logs for the block. Undefined if it rejects the request. */
async function returnsLogs(rpc: ChainRpc, block: number): Promise<boolean | undefined> {
  const logs = await unlessRejected(rpc.logs({ addresses: [], topics: [] }, { from: block, to: block }), []);
  return logs && logs.length > 0;
}

/** Whether the node returns fid 1's registration. Undefined if there is no fid 1, or a few calls cannot tell. */
async function returnsFirstFid(rpc: ChainRpc, probe: OldLogsProbe): Promise<boolean | undefined> {
  const { blocks, addresses, maxBlocks } = probe;
  if (!addresses || blocks.to - blocks.from > MAX_SEARCHED_BLOCKS) return undefined;
  if (!(await new RegistryState(rpc, addresses, blocks.to).custodyOf(1))) return undefined;
  const filter = fidLogs("registration", 1, addresses);
  const all = await unlessRejected(rpc.logs(filter, blocks), []);
  if (all) return all.length > 0;
  for (let [from, calls] = [blocks.from, 0]; from <= blocks.to; from += maxBlocks) {
    if (++calls > MAX_SEARCH_CALLS) return undefined;
    const logs = await unlessRejected(rpc.logs(filter, { from, to: Math.min(blocks.to, from + maxBlocks - 1) }), []);
    if (logs?.length !== 0) return logs && true;
  }
  return false;
}

/** Returns the evidence that the node lacks old logs, if there is any. Rejects if the node fails. */
export async function findPrunedLogs(rpc: ChainRpc, probe: OldLogsProbe): Promise<string | undefined> {
  const { blocks, storedEvent } = probe;
  if (storedEvent && storedEvent.blockNumber <= blocks.to) {
    const { number, hash } = await rpc.header(storedEvent.blockNumber);
    // An event from the admin service may name any block.
    if (hash === toHex(storedEvent.blockHash) && (await returnsLogs(rpc, number)) === false)
      return `it returns no logs for block ${number}, from which the hub has stored an event`;
  }
  const hasFirstFid = await returnsFirstFid(rpc, probe);
  if (hasFirstFid !== undefined)
    return hasFirstFid ? undefined : "the id registry has fid 1, but the node returns no log of its registration";

  const samples = SAMPLED_OFFSETS.map((offset) => blocks.from + offset).filter((block) => block <= blocks.to);
  for (const block of samples) {
    const answer = hasLogs(await rpc.header(block)) ? await returnsLogs(rpc, block) : undefined;
    if (answer !== undefined)
      return answer ? undefined : `the header of block ${block} has logs, but the node returns none`;
  }
  const [first] = samples;
  return first !== undefined && (await lacksReceipts(rpc, first)) ? `it has no receipts for block ${first}` : undefined;
}
