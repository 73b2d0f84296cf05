// Installs and builds whatever is missing or stale. It needs nothing but Node.
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { DIST_DIR, updateDist } from "./dist.mjs";
import { npm } from "./npm.mjs";

const root = join(import.meta.dirname, "..");
const turbo = join(root, "node_modules/turbo/bin/turbo");
const modifiedMs = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

// npm writes its hidden lockfile last, so an older one means an interrupted or outdated install.
if (!existsSync(turbo) || modifiedMs("node_modules/.package-lock.json") < modifiedMs("package-lock.json")) {
  console.error("Installing dependencies…");
  npm(["ci", "--include=dev"], { cwd: root });
}
// The install script does this too, but install scripts may be switched off.
await import("./install-rocksdb.mjs");

if (!existsSync(DIST_DIR)) console.error("Building…");
const build = spawnSync(process.execPath, [turbo, "run", "bundle", "--output-logs=errors-only"], {
  cwd: root,
  encoding: "utf8",
  env: { ...process.env, TURBO_TELEMETRY_DISABLED: "1" },
});
if (build.status !== 0) {
  console.error(build.stdout, build.stderr);
  process.exit(1);
}
updateDist();
