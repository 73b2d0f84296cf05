import { afterAll, expect, onTestFinished, test } from "vitest";
import { runSeed } from "./matrix.ts";
import { days, judgeAndRecover, laggingNode } from "./other-faults.ts";
import { Trial } from "./trial.ts";
import { buildWorld } from "./world.ts";

const world = await buildWorld();
afterAll(world.stop);

function trialFrom(start) {
  const trial = new Trial(world, world.starts[start]);
  onTestFinished(() => trial.close());
  return trial;
}

test.each([
  [9, "empty, killed after", "served"],
  [10, "closed, .*sst zeroed", "database_damaged"],
  [26, "killed, .*log flipped", "refused to start"],
])("seed %i (%s) ends as: %s", async (seed, fault, outcome) => {
  expect(await runSeed(world, seed)).toMatchObject({ fault: expect.stringMatching(fault), outcome });
});

test("a start with the clock past every rent prunes no message and trims no event", async () => {
  expect(await judgeAndRecover(trialFrom("closed"), { clockOffsetMs: days(800) })).toBe("served");
});

test("a node behind the cursor, which hides a renewal, leaves the hub unready and its messages alone", async () => {
  const trial = trialFrom("behind");
  const conditions = { rpcUrl: await trial.faultyRpc(laggingNode(2)), clockOffsetMs: days(400) };
  expect(await judgeAndRecover(trial, conditions, { hasEvents: false })).toBe("rpc_behind");
});
