import { join } from "node:path";
import { unixSeconds } from "@lyman/common";
import { sandbox } from "@lyman/testing/fixtures";
import { getBlock } from "viem/actions";
import { expect, onTestFinished, test } from "vitest";
import { startLocalChain } from "./local-chain.ts";

test("a chain that is loaded later has one genesis block, and the present time", async () => {
  const options = { port: 0, fundedAccounts: 1, stateFile: join(sandbox().dir, "chain.json") };
  const first = await startLocalChain(options);
  onTestFinished(first.stop);
  await first.client.mine({ blocks: 1 });
  const genesis = await getBlock(first.client, { blockNumber: 0n });
  await first.stop();
  await expect.poll(() => unixSeconds(Date.now())).toBeGreaterThan(Number(genesis.timestamp) + 2);

  const startedAt = unixSeconds(Date.now());
  const second = await startLocalChain(options);
  onTestFinished(second.stop);
  expect((await getBlock(second.client, { blockNumber: 0n })).hash).toBe(genesis.hash);
  expect((await getBlock(second.client, { blockTag: "pending" })).timestamp).toBeGreaterThanOrEqual(startedAt - 1);
});
