import { toHex } from "@lyman/common";
import type { OnChainEvent } from "@lyman/protocol";
import type { NodeView } from "./shortfall.ts";

/** An event from the admin service or from a fork's upstream is not on the chain, and the contracts know nothing of it. */
export async function isOnChain({ blockNumber, blockHash }: OnChainEvent, { rpc, tip }: NodeView): Promise<boolean> {
  return blockNumber <= tip.number && (await rpc.header(blockNumber)).hash === toHex(blockHash);
}
