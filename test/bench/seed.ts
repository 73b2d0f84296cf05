// How long `lyman dev` takes to start with a population, in a new data directory and then again in the same one.
import assert from "node:assert/strict";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import pidusage from "pidusage";
import { vDuring } from "./unit.ts";

const MESSAGES_PER_USER = 100;

async function timeStart(box, dataDir, users) {
  const startedAt = performance.now();
  const starting = box.startDev("--seed-users", users, "--data-dir", dataDir);
  // V is sampled only for the report's heading, which then says how fast the machine was.
  await vDuring(() => starting);
  const dev = await starting;
  const seconds = (performance.now() - startedAt) / 1000;
  const { ctime, memory } = await pidusage(dev.child.pid);
  for (const { http } of dev.info.hubs) {
    const { dbStats } = await (await fetch(`${http}/v1/info?dbstats=1`)).json();
    assert.ok(dbStats.numMessages > users * MESSAGES_PER_USER, "a hub lacks some of the seed");
  }
  await dev.stop();
  return { seconds, cpuSeconds: ctime / 1000, mb: memory / 1e6 };
}

export async function measureSeed(box, count) {
  const [dataDir, users] = [mkdtempSync(join(box.dir, "seed-")), Math.ceil(count / MESSAGES_PER_USER)];
  const first = await timeStart(box, dataDir, users);
  const second = await timeStart(box, dataDir, users);
  return { seedSeconds: first.seconds, seedCpu: first.cpuSeconds, seedMb: first.mb, reseedSeconds: second.seconds };
}
