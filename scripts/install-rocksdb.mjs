// RocksDB's binary runs on Node 20, but its package asks for Node 22, so npm leaves it out there. This fetches it.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { npm } from "./npm.mjs";

const wrapperEntry = createRequire(import.meta.url).resolve("@harperfast/rocksdb-js");
const wrapperDir = dirname(dirname(wrapperEntry));
// The wrapper also loads the binary from here. As a package of its own, the next `npm install` would prune it.
const ownBuildDir = join(wrapperDir, "build/Release");
const BINARY = "rocksdb-js.node";

function platformPackage() {
  const name = `@harperfast/rocksdb-js-${process.platform}-${process.arch}`;
  if (process.platform !== "linux") return name;
  process.report.excludeNetwork = true;
  return process.report.getReport().header.glibcVersionRuntime ? `${name}-glibc` : `${name}-musl`;
}

function install(name) {
  const version = JSON.parse(readFileSync(join(wrapperDir, "package.json"), "utf8")).optionalDependencies[name];
  if (!version) {
    console.error(`lyman: RocksDB has no binary for ${process.platform} on ${process.arch}.`);
    process.exit(1);
  }
  const scratch = mkdtempSync(join(tmpdir(), "lyman-rocksdb-"));
  process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
  writeFileSync(join(scratch, "package.json"), JSON.stringify({ dependencies: { [name]: version } }));
  npm(["install", "--engine-strict=false", "--no-audit", "--no-fund"], { cwd: scratch });
  rmSync(ownBuildDir, { recursive: true, force: true });
  cpSync(join(scratch, "node_modules", name, BINARY), join(ownBuildDir, BINARY));
}

const name = platformPackage();
const searched = createRequire(wrapperEntry)
  .resolve.paths(name)
  .map((dir) => join(dir, name));

/** Why the binary that the wrapper would pick does not load, or undefined if it does. */
function loadFailure() {
  const binary = [ownBuildDir, ...searched].map((dir) => join(dir, BINARY)).find(existsSync);
  if (!binary) return "there is none";
  // In a process of its own, because a damaged binary can crash whatever loads it.
  const script =
    "try { process.dlopen({ exports: {} }, process.argv[1]) } catch (e) { console.error(e.message); process.exit(1) }";
  const { status, signal, stderr } = spawnSync(process.execPath, ["-e", script, binary], { encoding: "utf8" });
  return status === 0 ? undefined : stderr.trim().split("\n")[0] || `it crashed with ${signal}`;
}

if (loadFailure()) {
  install(name);
  const failure = loadFailure();
  if (failure) console.error(`lyman: RocksDB's binary for this platform does not load: ${failure}`);
  // The SDK works without RocksDB, so this must not fail the installation of a project that uses only that.
  if (failure && process.env.npm_lifecycle_event !== "postinstall") process.exit(1);
}
