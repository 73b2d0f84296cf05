// What must hold in a project that has Lyman installed.
import assert from "node:assert/strict";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run, whileNetworkRuns } from "./run.mjs";

const OUR_MODULES = join(import.meta.dirname, "../../node_modules");

function compile(place, file, options) {
  cpSync(join(import.meta.dirname, "consumer", file), join(place.cwd, file));
  const compilerOptions = { strict: true, target: "es2022", lib: ["es2022"], types: [], ...options };
  writeFileSync(join(place.cwd, "tsconfig.json"), JSON.stringify({ compilerOptions, files: [file] }));
  return run(place, join(OUR_MODULES, ".bin/tsc"));
}

/** viem's and ethers' own types do not pass the check of libraries. */
export function checkTypesBesideWallets(place) {
  const paths = {
    ethers: [join(OUR_MODULES, "ethers/lib.esm")],
    viem: [join(OUR_MODULES, "viem/_types")],
    "viem/*": [join(OUR_MODULES, "viem/_types/*")],
  };
  return compile(place, "wallets.ts", { module: "preserve", noEmit: true, skipLibCheck: true, paths });
}

export function checkTypesOfFixtures(place) {
  const paths = {
    vitest: [join(OUR_MODULES, "vitest/dist/index.d.ts")],
    "vitest/config": [join(OUR_MODULES, "vitest/dist/config.d.ts")],
    "@playwright/test": [join(OUR_MODULES, "@playwright/test/index.d.ts")],
  };
  return compile(place, "fixtures.ts", { module: "preserve", noEmit: true, skipLibCheck: true, paths });
}

export function checkNotices({ cwd }) {
  const notices = readFileSync(join(cwd, "node_modules/lyman/dist/THIRD-PARTY-NOTICES.txt"), "utf8");
  // One each from the code, the types and the contracts.
  for (const name of ["fastify", "@farcaster/fishery", "@openzeppelin/contracts"]) {
    assert.ok(notices.includes(`\n${name} `), `${name} has no notice`);
  }
}

async function checkExec(place, command, { services }) {
  const code = 'fetch("https://fnames.farcaster.xyz/transfers/current?fid=1").then((r) => r.text()).then(console.log)';
  const offlineNode = ["node", "--require", join(import.meta.dirname, "../exec/offline.cjs")];
  assert.match(await run(place, command, "exec", "--devnet", services.client, ...offlineNode, "-e", code), /"user1"/);
}

/** Compiles the consumer, and runs it against `lyman dev`, which must then stop cleanly. */
export async function checkRuns(place, command, nodeMajor) {
  await compile(place, "app.ts", { module: "preserve", moduleResolution: "bundler", noEmit: true });
  await compile(place, "app.ts", { module: "nodenext" });

  await whileNetworkRuns(place, [command, "dev"], async (json) => {
    await run(place, "node", "app.js", nodeMajor, json);
    await checkExec(place, command, JSON.parse(json));
  });
}
