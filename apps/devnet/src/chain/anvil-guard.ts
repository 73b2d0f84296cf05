// Runs anvil, prints its port once it listens, and stops anvil when standard input closes. Standard input closes even
// if our parent is killed by SIGKILL, so neither the chain nor temporary files are left behind.
import { spawn } from "node:child_process";
import { rmSync } from "node:fs";
import { createInterface } from "node:readline";

const [scratchDir, binary = "", ...args] = process.argv.slice(2);
const anvil = spawn(binary, args, { stdio: ["ignore", "pipe", "pipe"] });
const ignore = (): void => {};
// On SIGTERM anvil saves its state.
const stop = (): unknown => anvil.kill("SIGTERM");

process.stdout.on("error", ignore);
process.stderr.on("error", ignore);
process.stdin.on("close", stop).resume();
process.on("SIGTERM", stop).on("SIGINT", stop);

// anvil prints a line for every request, and would block on a full pipe, so keep reading all of its output.
createInterface({ input: anvil.stdout }).on("line", (line) => {
  const port = /^Listening on .*:(\d+)/.exec(line)?.[1];
  if (port) console.log(port);
});
anvil.stderr.on("data", (chunk) => process.stderr.write(chunk));
anvil.on("error", (error) => console.error(error.message));
anvil.on("close", () => {
  if (scratchDir && process.stdin.closed) rmSync(scratchDir, { recursive: true, force: true });
  process.exit();
});
