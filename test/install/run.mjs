import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

/** Generous, because several builds share the machine. */
const PATIENCE_MS = 15 * 60_000;

/** Runs a command in a place, `{ cwd, env }`. It gives the standard output, or fails with all that was printed. */
export function run(place, command, ...args) {
  return new Promise((resolve, reject) => {
    execFile(command, args, { ...place, timeout: PATIENCE_MS }, (error, stdout) => {
      if (error) reject(new Error(`${error.message}${stdout}`));
      else resolve(stdout);
    });
  });
}

/** Starts a command that runs `lyman dev`, and gives `work` the network's JSON. The network must then stop cleanly. */
export async function whileNetworkRuns(place, [command, ...args], work) {
  const options = { ...place, stdio: ["ignore", "pipe", "inherit"], timeout: PATIENCE_MS };
  const dev = spawn(command, [...args, "--json", "--port-base", "0"], options);
  const exited = once(dev, "close");
  let result;
  try {
    const [json] = await Promise.race([once(createInterface(dev.stdout), "line"), exited]);
    assert.equal(typeof json, "string", "lyman dev ended before it was ready");
    result = await work(json);
  } finally {
    dev.kill();
    await exited;
  }
  assert.equal(dev.exitCode, 0);
  return result;
}
