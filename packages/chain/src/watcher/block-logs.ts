// Reads one block's logs, and distinguishes a block that has no logs from a block that the node lacks.
import { type Hex, hexToBigInt, hexToBytes, isAddressEqual, keccak256 } from "viem";
import type { ChainRpc, Header, LogFilter, MinedLog } from "../rpc/rpc.ts";
import { isFailure, isRejection, saysLacksBlock } from "../rpc/rpc-failure.ts";

const BLOOM_BITS = 2048;

function bloomHas(bloom: bigint, item: Hex): boolean {
  const hash = Buffer.from(keccak256(hexToBytes(item), "bytes"));
  return [0, 2, 4].every((offset) => (bloom >> BigInt(hash.readUInt16BE(offset) % BLOOM_BITS)) & 1n);
}

/** A saturated bloom matches nearly anything, and its block's receipts are too large to fetch as a check. */
function isSaturated(bloom: bigint): boolean {
  return bloom.toString(2).replaceAll("0", "").length > BLOOM_BITS / 2;
}

/** False if the block's bloom filter shows that it has no log that matches. */
export function mayHaveLogs({ logsBloom }: Header, { addresses, topics }: LogFilter): boolean {
  const bloom = hexToBigInt(logsBloom);
  return [addresses, topics].every((items) => items.some((item) => bloomHas(bloom, item)));
}

/** These nodes have served receipts, so an error that we do not know is no refusal of the method. */
const servesReceipts = new WeakSet<ChainRpc>();

/** Providers refuse a method in countless ways. An unknown one is told by getting it for the previous block too. */
async function refusesReceipts(rpc: ChainRpc, error: unknown, { parentHash }: Header): Promise<boolean> {
  if (isFailure(error, "unsupported")) return true;
  if (!isRejection(error) || saysLacksBlock(error) || servesReceipts.has(rpc)) return false;
  return rpc.receiptLogs(parentHash).then(() => false, isRejection);
}

/** @param isOld True if the block is so old that a node without its logs must have pruned them, and is not lagging. */
export async function logsOfBlock(
  rpc: ChainRpc,
  filter: LogFilter,
  header: Header,
  isOld: boolean,
): Promise<MinedLog[]> {
  const { addresses, topics } = filter;
  if (!mayHaveLogs(header, filter)) return [];
  const logs = await rpc.logs(filter, header.hash);
  if (logs.length > 0 || isSaturated(hexToBigInt(header.logsBloom))) return logs;

  // Either the bloom matched by chance, or the node breaks EIP-234 and answers for a block that it lacks.
  try {
    const all = await rpc.receiptLogs(header.hash);
    servesReceipts.add(rpc);
    if (!all?.length) {
      const cause = isOld ? ", and may have pruned them: the hub needs a node that keeps all logs" : " yet";
      throw new Error(`it does not have the logs of block ${header.number}${cause}`);
    }
    return all.filter(
      (log) =>
        addresses.some((address) => isAddressEqual(address, log.address)) &&
        topics.some((topic) => topic === log.topics[0]),
    );
  } catch (error) {
    if (await refusesReceipts(rpc, error, header)) return [];
    throw error;
  }
}
