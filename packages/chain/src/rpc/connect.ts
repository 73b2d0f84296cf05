import { type Logger, messageOf, SetupError, withTimeout } from "@lyman/common";
import { splitUrls } from "@lyman/common/values";
import { ChainRpc, type RpcOptions } from "./rpc.ts";
import { RpcPool } from "./rpc-pool.ts";

/** Healthy nodes differ by a block or two. */
const MAX_LAG_BLOCKS = 10;
/** A restart waits only this long for a node, which may be silent or may ask for a long wait. */
const RESTART_TIMEOUT_MS = 3000;

export interface ChainConnection {
  rpcs: RpcPool;
  chainId: number;
  /** The nodes that answered when we connected, in the given order. `head` is the highest of their heads, if any. */
  reached: ChainRpc[];
  head: number;
}

interface ConnectOptions extends RpcOptions {
  /** About how long the chain was in an earlier run. With it, connecting succeeds even if no URL answers. */
  knownHead?: number;
}

/**
 * Makes sure that at least one URL answers, and that none answers for another chain.
 * @param urls Separated by commas.
 */
export async function connectChain(
  urls: string,
  chainId: number,
  logger: Logger,
  options: ConnectOptions = {},
): Promise<ChainConnection> {
  const { knownHead } = options;
  const nodes = splitUrls(urls).map((url) => new ChainRpc(url, options));
  const rpcs = new RpcPool(nodes, chainId, logger);
  const heads = new Map<ChainRpc, number>();
  const failures: string[] = [];

  async function handshake(rpc: ChainRpc): Promise<void> {
    try {
      const head = rpcs.checkChainId(rpc).then(() => rpc.head());
      heads.set(rpc, await (knownHead === undefined ? head : withTimeout(head, RESTART_TIMEOUT_MS)));
    } catch (error) {
      if (error instanceof SetupError) {
        rpcs.close();
        throw error;
      }
      failures.push(`cannot reach the RPC at ${rpc.host}: ${messageOf(error)}`);
    }
  }
  await Promise.all(nodes.map(handshake));

  if (heads.size === 0) {
    if (knownHead === undefined) throw new SetupError(failures.join("; "));
    logger.warn({ chainId, reason: failures.join("; ") }, "starting without an RPC, because none answers");
    rpcs.isFailing = true;
    return { rpcs, chainId, reached: [], head: knownHead };
  }
  for (const reason of failures) logger.warn({ chainId, reason }, "starting without one of the RPCs");
  const head = Math.max(...heads.values());
  for (const rpc of nodes) {
    if (head - (heads.get(rpc) ?? Number.NEGATIVE_INFINITY) > MAX_LAG_BLOCKS) rpcs.failOverFrom(rpc);
  }
  return { rpcs, chainId, reached: nodes.filter((rpc) => heads.has(rpc)), head };
}
