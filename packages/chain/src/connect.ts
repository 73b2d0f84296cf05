import { messageOf, SetupError } from "@lyman/protocol";
import { ChainRpc } from "./rpc.ts";

/** Makes sure that the URL answers, and for the expected chain. */
export async function connectChain(url: string, expectedChainId: number): Promise<{ rpc: ChainRpc; head: number }> {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed?.protocol !== "http:" && parsed?.protocol !== "https:") {
    throw new SetupError("the RPC URL must start with http:// or https://");
  }
  const rpc = new ChainRpc(parsed);
  const unreachable = (error: unknown): never => {
    throw new SetupError(`cannot reach the RPC at ${rpc.host}: ${messageOf(error)}`);
  };
  const chainId = await rpc.chainId().catch(unreachable);
  if (chainId !== expectedChainId) {
    throw new SetupError(`the RPC at ${rpc.host} is for chain ${chainId}, but the hub needs chain ${expectedChainId}`);
  }
  return { rpc, head: await rpc.head().catch(unreachable) };
}
