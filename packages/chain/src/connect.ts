import { messageOf, SetupError } from "@lyman/protocol";
import { ChainRpc } from "./rpc.ts";

export interface ChainConnection {
  rpc: ChainRpc;
  chainId: number;
  /** When we connected. */
  head: number;
}

/** Makes sure that the URL answers, and for the expected chain. */
export async function connectChain(url: string, expectedChainId: number): Promise<ChainConnection> {
  const rpc = new ChainRpc(url);
  const unreachable = (error: unknown): never => {
    throw new SetupError(`cannot reach the RPC at ${rpc.host}: ${messageOf(error)}`);
  };
  const chainId = await rpc.chainId().catch(unreachable);
  if (chainId !== expectedChainId) {
    throw new SetupError(`the RPC at ${rpc.host} is for chain ${chainId}, but the hub needs chain ${expectedChainId}`);
  }
  return { rpc, chainId, head: await rpc.head().catch(unreachable) };
}
