import { execFile } from "node:child_process";

/** Generous, because several builds share the machine. */
export const PATIENCE_MS = 15 * 60_000;

/** Runs a command in a place, `{ cwd, env }`. It gives the standard output, or fails with all that was printed. */
export function run(place, command, ...args) {
  return new Promise((resolve, reject) => {
    execFile(command, args, { ...place, timeout: PATIENCE_MS }, (error, stdout) => {
      if (error) reject(new Error(`${error.message}${stdout}`));
      else resolve(stdout);
    });
  });
}
