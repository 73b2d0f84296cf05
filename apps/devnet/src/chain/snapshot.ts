// The chain's part in snapshots and in moving time.
import { SetupError, unixSeconds } from "@lyman/common";
import type { Saved } from "@lyman/common/snapshots";
import { numberToHex, type TestClient } from "viem";
import { getBlock } from "viem/actions";

export async function setChainTime(client: TestClient, unixMs: number): Promise<void> {
  // viem has no action for this method of anvil.
  await client.request({ method: "evm_setTime", params: [numberToHex(unixSeconds(unixMs))] } as never);
}

export async function saveChain(client: TestClient): Promise<Saved> {
  // This is measured, because a user may have moved the chain's time by its own RPC.
  const aheadMs = 1000 * Number((await getBlock(client, { blockTag: "pending" })).timestamp) - Date.now();
  let id = await client.snapshot();
  return {
    async restore() {
      await client.request({ method: "anvil_dropAllTransactions" } as never);
      const wasReverted: unknown = await client.request({ method: "evm_revert", params: [id] });
      if (!wasReverted) throw new SetupError("the chain has lost that snapshot, because evm_revert went back past it");
      // anvil uses a snapshot up, and sets its clock back to the time of the last block.
      id = await client.snapshot();
      await setChainTime(client, Date.now() + aheadMs);
    },
  };
}
