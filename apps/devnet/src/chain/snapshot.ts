// The chain's part in snapshots and in moving time.
import { type Clock, SetupError, unixSeconds } from "@lyman/common";
import type { Saved } from "@lyman/common/snapshots";
import { numberToHex, type TestClient } from "viem";
import { getBlock } from "viem/actions";

const TOLERANCE_SECONDS = 3;

export async function setChainTime(client: TestClient, unixMs: number): Promise<void> {
  // viem has no action for this method of anvil.
  await client.request({ method: "evm_setTime", params: [numberToHex(unixSeconds(unixMs))] } as never);
}

/** @param clock The network's. It must be restored before the chain is. */
export async function saveChain(client: TestClient, clock: Clock): Promise<Saved> {
  // This is measured, because a user may have moved the chain's time by its own RPC.
  const { timestamp } = await getBlock(client, { blockTag: "pending" });
  const measured = Number(timestamp) - unixSeconds(clock());
  // Measuring and setting can each be off by a second, and that must not add up over many reverts.
  const aheadSeconds = Math.abs(measured) <= TOLERANCE_SECONDS ? 0 : measured;
  let id = await client.snapshot();
  return {
    async restore() {
      await client.request({ method: "anvil_dropAllTransactions" } as never);
      const wasReverted: unknown = await client.request({ method: "evm_revert", params: [id] });
      if (!wasReverted) throw new SetupError("the chain has lost that snapshot, because evm_revert went back past it");
      // anvil uses a snapshot up, and sets its clock back to the time of the last block.
      id = await client.snapshot();
      await setChainTime(client, clock() + 1000 * aheadSeconds);
    },
  };
}
