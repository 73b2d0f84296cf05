import { fromHex } from "@lyman/common";
import { isBasename } from "@lyman/protocol";
import { type Address, decodeFunctionResult, encodeFunctionData, namehash, parseAbi, zeroAddress } from "viem";
import { BASE_CHAIN_ID, ETHEREUM_CHAIN_ID } from "./chains.ts";
import type { ChainRpc } from "./rpc/rpc.ts";

export const ENS_REGISTRY: Address = "0x00000000000C2E074eC69A0dFb2997BA6C7d2e1e";
export const BASENAME_REGISTRY: Address = "0xB94704422c2a1E396835A571837Aa5AE53285a95";

const ABI = parseAbi([
  "function resolver(bytes32 node) view returns (address)",
  "function addr(bytes32 node) view returns (address)",
]);

export function chainOfName(name: string): number {
  return isBasename(name) ? BASE_CHAIN_ID : ETHEREUM_CHAIN_ID;
}

/**
 * Returns the address that a name points to. Returns null if the registry or the resolver says that there is none, and
 * undefined if the resolver reverts or its reply is not an address. Rejects if the RPC node fails.
 * Offchain lookups (CCIP-Read) are not followed, because the name's owner would choose the URL that the hub fetches.
 */
export async function resolveName(rpc: ChainRpc, name: string, block?: number): Promise<Buffer | null | undefined> {
  async function ask(contract: Address, functionName: "resolver" | "addr"): Promise<Address | undefined> {
    const query = encodeFunctionData({ abi: ABI, functionName, args: [namehash(name)] });
    const data = await rpc.call(contract, query, block);
    return data && /^0x0{24}[\da-f]{40}$/i.test(data)
      ? decodeFunctionResult({ abi: ABI, functionName, data })
      : undefined;
  }
  const resolver = await ask(isBasename(name) ? BASENAME_REGISTRY : ENS_REGISTRY, "resolver");
  // The registry never reverts, so a node that returns nothing is broken or still syncing.
  if (!resolver) throw new Error("it does not know the name registry");
  const address = resolver === zeroAddress ? zeroAddress : await ask(resolver, "addr");
  return address === zeroAddress ? null : address && fromHex(address);
}
