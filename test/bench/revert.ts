// What a revert costs beside a new start. Both run in this process, so the start pays nothing for loading code.
import assert from "node:assert/strict";
import { startDevnet } from "lyman/devnet";
import { percentile } from "./statistics.ts";

const ROUNDS = 9;
const CASTS_PER_ROUND = 20;

async function timed(work) {
  const startedAt = performance.now();
  return { result: await work(), ms: performance.now() - startedAt };
}

export async function measureRevert(options) {
  // The first start of a process also compiles the code.
  await (await startDevnet()).stop();
  const { result: devnet, ms: startMs } = await timed(() => startDevnet(options));
  const [snapshots, reverts] = [[], []];
  try {
    for (let round = 0; round < ROUNDS; round++) {
      const { result: id, ms } = await timed(devnet.snapshot);
      const user = await devnet.createUser();
      for (let cast = 0; cast < CASTS_PER_ROUND; cast++) await devnet.like(1, await devnet.cast(user, `Cast ${cast}`));
      snapshots.push(ms);
      reverts.push((await timed(() => devnet.revert(id, { forget: true }))).ms);
      const { messages } = await (await fetch(`${devnet.hubs[1].http}/v1/castsByFid?fid=${user.fid}`)).json();
      assert.equal(messages.length, 0, "the revert left casts");
    }
  } finally {
    await devnet.stop();
  }
  const revertMs = percentile(reverts, 0.5);
  return {
    devStartMs: startMs,
    snapshotMs: percentile(snapshots, 0.5),
    revertMs,
    revertShare: (100 * revertMs) / startMs,
  };
}
