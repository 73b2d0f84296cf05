import { execFile } from "node:child_process";
import { join } from "node:path";
import { devnetEnv } from "@lyman/redirect";

export const ROOT = join(import.meta.dirname, "../..");
const OFFLINE = join(import.meta.dirname, "offline.cjs");

/** The redirection's variables, with the guard loaded first, so that it sees whatever the redirection lets through. */
export function offlineEnv(network, extra = {}) {
  const env = { PATH: process.env.PATH, ...extra };
  Object.assign(env, devnetEnv(network, env));
  return { ...env, NODE_OPTIONS: `--require ${JSON.stringify(OFFLINE)} ${env.NODE_OPTIONS}` };
}

/**
 * Runs the body of an async function in a Node process, which must end by itself. Gives the result, and its stderr.
 * TEST_NODE names another Node to run it with.
 */
export function runProgram(env, body, type = "module") {
  const header = 'import { createRequire } from "node:module"; const require = createRequire(process.cwd() + "/");';
  const source = `${type === "module" ? header : ""}
    const failure = (pending) => pending.then(() => "no failure", (error) => (error.cause ?? error).message);
    (async () => { ${body} })().then((result) => console.log(JSON.stringify(result ?? null)));`;
  const args = [`--input-type=${type}`, "--eval", source];
  return new Promise((resolve, reject) =>
    execFile(process.env.TEST_NODE ?? process.execPath, args, { cwd: ROOT, env }, (error, stdout, stderr) =>
      error ? reject(new Error(`exit code ${error.code}: ${stderr}`)) : resolve({ result: JSON.parse(stdout), stderr }),
    ),
  );
}
