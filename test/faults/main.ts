// Usage: npm run faults -- [<first seed> [<last seed>]]
import assert from "node:assert/strict";
import { availableParallelism } from "node:os";
import { runSeed } from "./matrix.ts";
import { buildWorld } from "./world.ts";

const given = process.argv.slice(2).map(Number);
const [first, last = first] = given.length > 0 ? given : [1, 100];
assert.ok(Number.isInteger(first) && Number.isInteger(last) && first <= last, "give a seed, or a first and a last");

const world = await buildWorld();
const counts = new Map();
let [next, failures] = [first, 0];

async function work() {
  while (next <= last) {
    const seed = next++;
    const { kind, fault, outcome = "FAILED", error } = await runSeed(world, seed);
    if (error) failures++;
    counts.set(`${kind}: ${outcome}`, (counts.get(`${kind}: ${outcome}`) ?? 0) + 1);
    console.log(`seed ${seed} (${fault}): ${outcome}${error ? `: ${error.message}` : ""}`);
  }
}

await Promise.all(Array.from({ length: availableParallelism() }, work)).finally(world.stop);
for (const [ending, count] of [...counts].sort()) console.log(`${String(count).padStart(6)}  ${ending}`);
console.log(`${last - first + 1 - failures} passed, ${failures} failed`);
process.exitCode = failures > 0 ? 1 : 0;
