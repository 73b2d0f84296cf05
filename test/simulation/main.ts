// Usage: npm run simulate -- <first seed> [<last seed>]
import assert from "node:assert/strict";
import { simulate } from "./simulation.ts";

const [first = 1, last = first] = process.argv.slice(2).map(Number);
assert.ok(Number.isInteger(first) && Number.isInteger(last) && first <= last, "give a seed, or a first and a last");

let failures = 0;
for (let seed = first; seed <= last; seed++) {
  try {
    console.log(`seed ${seed}: ${JSON.stringify(await simulate(seed))}`);
  } catch (error) {
    failures++;
    console.log(`seed ${seed} FAILED: ${error.message}`);
  }
}
console.log(`${last - first + 1 - failures} passed, ${failures} failed`);
process.exitCode = failures > 0 ? 1 : 0;
