// Every local chain has OP Mainnet's id, so chains are told apart by the hash of an early block.
import { SetupError } from "@lyman/common";
import { OP_MAINNET_CHAIN_ID } from "../chains.ts";
import { FIRST_BLOCK, firstBlockOf } from "../registries/registries.ts";
import type { ChainConnection } from "../rpc/connect.ts";
import type { ChainRpc } from "../rpc/rpc.ts";

export const OTHER_CHAIN_REMEDY = "use a new data directory, or keep a local chain with lyman dev --data-dir";

export function firstL2BlockOf({ head, chainId }: ChainConnection): number {
  return chainId === OP_MAINNET_CHAIN_ID ? firstBlockOf(head, FIRST_BLOCK) : 0;
}

/** Returns the start of an early block's hash. Undefined if the node lacks the block, which skips the chain check. */
export async function fingerprintOf(rpc: ChainRpc, l2: ChainConnection): Promise<number | undefined> {
  const header = await rpc.header(firstL2BlockOf(l2) + 1).catch(() => undefined);
  return header && Number(header.hash.slice(0, 14));
}

export function otherChain({ host }: ChainRpc, dataDir: string): string {
  return `the RPC at ${host} serves another chain than the one that filled ${dataDir}`;
}

/** @param claim Stores the fingerprint if the database has none, and returns whether the stored fingerprint matches. */
export async function checkSameChain(
  rpc: ChainRpc,
  l2: ChainConnection,
  dataDir: string,
  claim: (fingerprint: number) => Promise<boolean>,
): Promise<void> {
  const fingerprint = await fingerprintOf(rpc, l2);
  if (fingerprint === undefined || (await claim(fingerprint))) return;
  throw new SetupError(`${otherChain(rpc, dataDir)}: ${OTHER_CHAIN_REMEDY}`);
}
