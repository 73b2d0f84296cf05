import { fromHex, type Hex, toHex } from "@lyman/common";
import { isBasename } from "@lyman/protocol";
import {
  type Address,
  decodeFunctionResult,
  encodeFunctionData,
  namehash,
  parseAbi,
  size,
  toFunctionSelector,
} from "viem";
import { packetToBytes } from "viem/ens";
import { BASE_CHAIN_ID, ETHEREUM_CHAIN_ID } from "./chains.ts";
import type { ChainRpc } from "./rpc/rpc.ts";

export const ENS_REGISTRY: Address = "0x00000000000C2E074eC69A0dFb2997BA6C7d2e1e";
export const BASENAME_REGISTRY: Address = "0xB94704422c2a1E396835A571837Aa5AE53285a95";

export const UNIVERSAL_RESOLVER: Address = "0xeEeEEEeE14D718C2B47D9923Deab1335E144EeEe";

const ABI = parseAbi([
  "function resolver(bytes32 node) view returns (address)",
  "function addr(bytes32 node) view returns (address)",
  "function resolve(bytes name, bytes data) view returns (bytes result, address resolver)",
]);
const RESOLVER_NOT_FOUND = toFunctionSelector("ResolverNotFound(bytes)");
/** An offset, an address and a length. */
const MIN_RESOLVE_BYTES = 96;

type Resolved = Buffer | null | undefined;

export function chainOfName(name: string): number {
  return isBasename(name) ? BASE_CHAIN_ID : ETHEREUM_CHAIN_ID;
}

const queryOf = (functionName: "resolver" | "addr", name: string): Hex =>
  encodeFunctionData({ abi: ABI, functionName, args: [namehash(name)] });

/** Null for the zero address, and undefined for a reply that is no address. */
function addressIn(reply: Hex | undefined): Resolved {
  if (!reply || !/^0x0{24}[\da-f]{40}$/i.test(reply)) return undefined;
  return BigInt(reply) === 0n ? null : fromHex(reply).subarray(12);
}

async function askRegistry(rpc: ChainRpc, registry: Address, name: string, block?: number): Promise<Resolved> {
  const resolver = addressIn(await rpc.call(registry, queryOf("resolver", name), block));
  // The registry never reverts, so a node that returns nothing is broken or still syncing.
  if (resolver === undefined) throw new Error("it does not know the name registry");
  return resolver && addressIn(await rpc.call(toHex(resolver), queryOf("addr", name), block));
}

/**
 * Returns the address that a name points to. Returns null if the registry or the resolver says that there is none, and
 * undefined if the resolver reverts or its reply is not an address. Rejects if the RPC node fails.
 * Offchain lookups (CCIP-Read) are not followed, because the name's owner would choose the URL that the hub fetches.
 */
export async function resolveName(rpc: ChainRpc, name: string, block?: number): Promise<Resolved> {
  if (isBasename(name)) return askRegistry(rpc, BASENAME_REGISTRY, name, block);
  // A name that has moved to ENSv2 has no resolver in the old registry, so only the Universal Resolver finds it.
  const args = [toHex(packetToBytes(name)), queryOf("addr", name)] as const;
  const query = encodeFunctionData({ abi: ABI, functionName: "resolve", args });
  const { returned, reverted } = await rpc.tryCall(UNIVERSAL_RESOLVER, query, block);
  if (!returned) return reverted?.startsWith(RESOLVER_NOT_FOUND) ? null : undefined;
  // A chain without that contract, such as a local one, has only the old registry.
  if (size(returned) < MIN_RESOLVE_BYTES) return askRegistry(rpc, ENS_REGISTRY, name, block);
  return addressIn(decodeFunctionResult({ abi: ABI, functionName: "resolve", data: returned })[0]);
}
