// V, the unit of CPU: one Ed25519 verification with libsodium.
import assert from "node:assert/strict";
import { verifyEd25519 } from "@lyman/protocol";
import { percentile } from "./statistics.ts";
import { Workload } from "./workload.ts";

const ROUNDS = 5;
const signed = [...new Workload({ count: 1000 }).messages()];

/** Every round so far, in microseconds. */
export const samplesOfV = [];

function sample() {
  for (let round = 0; round < ROUNDS; round++) {
    const before = process.cpuUsage();
    for (const { signature, hash, signer } of signed) assert.ok(verifyEd25519(signature, hash, signer));
    const { user, system } = process.cpuUsage(before);
    samplesOfV.push((user + system) / signed.length);
  }
}

/** V just before and after `work`, since a shared machine's speed drifts from minute to minute. */
export async function vAround(work) {
  sample();
  await work();
  sample();
  return percentile(samplesOfV.slice(-2 * ROUNDS), 0.5);
}
