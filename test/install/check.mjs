// Installs the committed HEAD in each way that docs/getting-started/install.md lists, on each Node below, and uses it.
// Usage: node test/install/check.mjs
import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { checkCheckout } from "./checkout.mjs";
import { checkNotices, checkRuns, checkTypesBesideWallets, checkTypesOfFixtures } from "./expectations.mjs";
import { run } from "./run.mjs";

const NODE_MAJORS = ["20", "24"];
const ROOT = join(import.meta.dirname, "../..");
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "lyman-install-")));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

function emptyProject(...path) {
  const dir = join(scratch, ...path);
  mkdirSync(dir, { recursive: true });
  writeFileSync(join(dir, "package.json"), JSON.stringify({ type: "module" }));
  return dir;
}

const npmInstall = (place, ...args) => run(place, "npm", "install", "--prefer-offline", "--no-audit", ...args);

/** Gives an environment in which `node`, and so `npm`, is of that version. */
async function environmentFor(major) {
  let binDir = dirname(process.execPath);
  if (!process.versions.node.startsWith(`${major}.`)) {
    const cwd = emptyProject(major, "node");
    await npmInstall({ cwd }, `node@${major}`);
    binDir = join(cwd, "node_modules/node/bin");
  }
  return { ...process.env, PATH: `${binDir}${delimiter}${process.env.PATH}` };
}

/** A fetch, unlike a clone, leaves a branch for npm to find even if our checkout is shallow or detached. */
async function freshClone() {
  const cwd = join(scratch, "repository");
  await run({ cwd: scratch }, "git", "init", cwd);
  await run({ cwd }, "git", "fetch", "--depth=1", ROOT, "HEAD");
  await run({ cwd }, "git", "checkout", "-B", "main", "FETCH_HEAD");
  return cwd;
}

/** Node 20 comes with npm 10, whose npx links a checkout by other rules than later ones. */
async function npxOfNpm10() {
  const cwd = emptyProject("npm-10");
  await npmInstall({ cwd }, "npm@10");
  return join(cwd, "node_modules/.bin/npx");
}

async function pack(cwd) {
  const { filename, size } = await checkCheckout(cwd, scratch, ["npx", await npxOfNpm10()]);
  console.log(`ok: cast, built and packed beside a running network: ${filename}, ${(size / 1e6).toFixed(1)} MB`);
  return join(cwd, filename);
}

const repository = await freshClone();
const packing = pack(repository);
// Each check that needs the tarball reports a failure to make it.
packing.catch(() => {});

const localCommand = ({ cwd }) => join(cwd, "node_modules/.bin/lyman");

/** Each installs for the project in `place.cwd`, and gives the path of the command. */
const WAYS = {
  // First, because it does not wait for the tarball.
  async git(place) {
    await npmInstall(place, `git+${pathToFileURL(repository)}`);
    return localCommand(place);
  },

  async tarball(place) {
    await npmInstall(place, await packing);
    // A later install clears whatever it takes for a stray.
    await npmInstall(place);
    await checkTypesBesideWallets(place);
    await checkTypesOfFixtures(place);
    return localCommand(place);
  },

  // The project is the prefix's lib/, from where a program can import global packages.
  async global(place) {
    const prefix = dirname(place.cwd);
    await npmInstall(place, "--global", `--prefix=${prefix}`, "--allow-scripts=lyman", await packing);
    return join(prefix, "bin/lyman");
  },

  async "scripts off"(place, major) {
    await npmInstall(place, "--ignore-scripts", await packing);
    if (major === "20") {
      const starting = run(place, localCommand(place), "dev", "--port-base", "0");
      const complaint = await starting.catch((error) => error.message);
      const remedy = /run: (.*)/.exec(complaint)?.[1];
      assert.ok(remedy, complaint);
      await run({ ...place, cwd: scratch }, "sh", "-c", remedy);
    }
    return localCommand(place);
  },
};

async function check(way, major, env) {
  const place = { cwd: emptyProject(major, way, "lib"), env };
  try {
    const command = await WAYS[way](place, major);
    checkNotices(place);
    await checkRuns(place, command, major);
    console.log(`ok: ${way}, Node ${major}, at ${Math.round(process.uptime())} s`);
    return true;
  } catch (error) {
    console.error(`FAILED: ${way}, Node ${major}\n${error.stack}`);
    return false;
  }
}

const outcomes = [];
async function checkEveryWay(major) {
  const env = await environmentFor(major);
  for (const way of Object.keys(WAYS)) outcomes.push(await check(way, major, env));
}

await Promise.all(NODE_MAJORS.map(checkEveryWay));
const failed = outcomes.filter((passed) => !passed).length;
console.log(`install: ${outcomes.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
