import { spawnSync } from "node:child_process";

/** Overrides the flags that a parent npm passes down, as in `npm install --global` or `npm pack --dry-run`. */
const OWN_SETTINGS = ["--global=false", "--location=project", "--dry-run=false", "--loglevel=error"];

/** Runs npm with its output on standard error, which leaves standard output to the command that follows. */
export function npm(args, options) {
  // Under `npm run`, npm names its own script. That spares us a shell on Windows.
  const script = process.env.npm_execpath;
  const [command, ...prefix] = script?.endsWith("npm-cli.js") ? [process.execPath, script] : ["npm"];
  const shell = command === "npm" && process.platform === "win32";
  // npm rejects an inherited allow-scripts setting outside a global install.
  const env = { ...process.env, npm_config_allow_scripts: undefined };
  const { status } = spawnSync(command, [...prefix, ...args, ...OWN_SETTINGS], {
    stdio: ["ignore", 2, 2],
    shell,
    env,
    ...options,
  });
  if (status !== 0) {
    console.error(`lyman: "npm ${args.join(" ")}" failed.`);
    process.exit(1);
  }
}
