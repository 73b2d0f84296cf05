import { type Logger, messageOf, SetupError } from "@lyman/common";
import { ChainRpc, type RpcOptions } from "./rpc.ts";
import { RpcPool } from "./rpc-pool.ts";

/** Healthy nodes differ by a block or two. */
const MAX_LAG_BLOCKS = 10;

export interface ChainConnection {
  rpcs: RpcPool;
  chainId: number;
  /** The nodes that answered when we connected, in the given order. `head` is the highest of their heads. */
  reached: ChainRpc[];
  head: number;
}

/**
 * Makes sure that at least one URL answers, and that none answers for another chain.
 * @param urls Separated by commas.
 */
export async function connectChain(
  urls: string,
  chainId: number,
  logger: Logger,
  options?: RpcOptions,
): Promise<ChainConnection> {
  const nodes = urls.split(",").map((url) => new ChainRpc(url.trim(), options));
  const rpcs = new RpcPool(nodes, chainId, logger);
  const heads = new Map<ChainRpc, number>();
  const failures: string[] = [];

  async function handshake(rpc: ChainRpc): Promise<void> {
    try {
      await rpcs.checkChainId(rpc);
      heads.set(rpc, await rpc.head());
    } catch (error) {
      if (error instanceof SetupError) {
        rpcs.close();
        throw error;
      }
      failures.push(`cannot reach the RPC at ${rpc.host}: ${messageOf(error)}`);
    }
  }
  await Promise.all(nodes.map(handshake));

  if (heads.size === 0) throw new SetupError(failures.join("; "));
  for (const reason of failures) logger.warn({ chainId, reason }, "starting without one of the RPCs");
  const head = Math.max(...heads.values());
  for (const rpc of nodes) {
    if (head - (heads.get(rpc) ?? Number.NEGATIVE_INFINITY) > MAX_LAG_BLOCKS) rpcs.failOverFrom(rpc);
  }
  return { rpcs, chainId, reached: nodes.filter((rpc) => heads.has(rpc)), head };
}
