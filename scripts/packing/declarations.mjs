// Bundles the types of the exports into dist/types/, with those of the libraries that they mention.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join, relative } from "node:path";
import { rollup } from "rollup";
import { dts } from "rollup-plugin-dts";
import ts from "typescript";

const here = import.meta.dirname;
const root = join(here, "../..");
const emittedDir = join(here, "generated");

const ENTRIES = {
  sdk: "packages/sdk/src/public.ts",
  devnet: "apps/devnet/src/index.ts",
  vitest: "apps/devnet/src/fixtures/vitest.ts",
  "vitest-config": "apps/devnet/src/fixtures/vitest-config.ts",
  playwright: "apps/devnet/src/fixtures/playwright.ts",
};

/** Whoever uses a fixture has its test runner, with the types. */
const PEERS = ["vitest", "@playwright/test"];

/** No public type comes from these, and reading them would take seconds. */
const UNREAD = ["@grpc/grpc-js"];

const RESOLUTION = {
  module: ts.ModuleKind.Preserve,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  paths: {
    viem: [join(here, "stand-ins/viem.d.ts")],
    "viem/accounts": [join(here, "stand-ins/viem.d.ts")],
    "protobufjs/minimal*": [join(here, "stand-ins/protobufjs.d.ts")],
    // @farcaster/core's types import these two, but it does not depend on them.
    "@farcaster/fishery": [join(here, "node_modules/@farcaster/fishery")],
    "@ethersproject/abstract-signer": [join(here, "node_modules/@ethersproject/abstract-signer")],
  },
};

const emittedFrom = (source) => join(emittedDir, relative(root, source)).replace(/\.ts$/, ".d.ts");
const sourceOf = (file) => (file.startsWith(emittedDir) ? join(root, relative(emittedDir, file)) : file);

/** Resolves an import as its source file would, and then takes the emitted declarations in place of our source. */
function resolveId(specifier, importer) {
  if (!importer) return emittedFrom(join(root, specifier));
  const { resolvedModule } = ts.resolveModuleName(specifier, sourceOf(importer), RESOLUTION, ts.sys);
  if (!resolvedModule) throw new Error(`${importer} imports ${specifier}, which has no types`);
  const file = join(resolvedModule.resolvedFileName);
  return resolvedModule.extension === ".ts" ? emittedFrom(file) : file;
}

/** Returns the paths of the input files, for the licence notices. */
export async function bundleDeclarations() {
  rmSync(emittedDir, { recursive: true, force: true });
  // The project's compiler is several times faster than the one that the plugin can drive.
  execFileSync(process.execPath, [join(root, "node_modules/typescript/bin/tsc"), "-p", here], { stdio: [0, 2, 2] });

  const bundle = await rollup({
    input: ENTRIES,
    external: (specifier) => isBuiltin(specifier) || [...UNREAD, ...PEERS].includes(specifier),
    treeshake: { moduleSideEffects: false },
    plugins: [{ name: "emitted", resolveId }, dts({ respectExternal: true })],
  });
  const { output } = await bundle.write({
    dir: join(root, "dist/types"),
    // Since TypeScript 6, a project does not load Node's types unless something asks for them.
    banner: '/// <reference types="node" />',
  });
  const dangling = output.flatMap(({ imports }) => imports).filter((specifier) => UNREAD.includes(specifier));
  if (dangling.length > 0) throw new Error(`the public types need ${dangling.join(", ")}, which users do not have`);
  return output.flatMap(({ moduleIds }) => moduleIds);
}
