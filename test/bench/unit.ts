// V, the unit of CPU: one Ed25519 verification with libsodium.
import assert from "node:assert/strict";
import { verifyEd25519 } from "@lyman/protocol";
import { percentile } from "./statistics.ts";
import { Workload } from "./workload.ts";

/** About a hundredth of a core. */
const [SAMPLE_SIZE, INTERVAL_MS] = [25, 100];
const signed = [...new Workload({ count: 1000 }).messages()];

/** Every sample so far, in microseconds. */
export const samplesOfV = [];

function sample() {
  const first = (samplesOfV.length * SAMPLE_SIZE) % signed.length;
  const verify = ({ signature, hash, signer }) => assert.ok(verifyEd25519(signature, hash, signer));
  // Warms the caches.
  verify(signed[first]);
  const before = process.cpuUsage();
  signed.slice(first, first + SAMPLE_SIZE).forEach(verify);
  const { user, system } = process.cpuUsage(before);
  samplesOfV.push((user + system) / SAMPLE_SIZE);
}

/** V while `work` runs. A shared machine's speed drifts by a third within seconds, so V from before it would not do. */
export async function vDuring(work) {
  const from = samplesOfV.length;
  sample();
  const sampling = setInterval(sample, INTERVAL_MS);
  await work().finally(() => clearInterval(sampling));
  return percentile(samplesOfV.slice(from), 0.5);
}
