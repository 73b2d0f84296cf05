// Bundles the apps for dist/. Loading a few files instead of thousands is most of the start-up time saved.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { bundlePages } from "./bundle-pages.mjs";
import { BUNDLE_DIR, writeManifest } from "./dist.mjs";

// The root package depends only on packages that hold a native binary. Everything else is bundled, except the
// test runners, of which a fixture must use the app's own copy.
const { dependencies, peerDependencies } = JSON.parse(readFileSync("package.json", "utf8"));

const FIXTURES = [
  "vitest",
  "vitest-config",
  "vitest-global-setup",
  "vitest-file-setup",
  "playwright",
  "playwright-server",
  "playwright-global-setup",
];

const entryPoints = {
  cli: "apps/cli/src/main.ts",
  devnet: "apps/devnet/src/index.ts",
  sdk: "packages/sdk/src/public.ts",
  ...Object.fromEntries(FIXTURES.map((name) => [name, `apps/devnet/src/fixtures/${name}.ts`])),
  "anvil-guard": "apps/devnet/src/chain/anvil-guard.ts",
  "verify-worker": "apps/hub/src/ingest/verify-worker.ts",
  "recover-worker": "apps/kiwi/src/messages/recover-worker.ts",
};

const forNode = {
  bundle: true,
  platform: "node",
  target: "node20.20",
  // Less to parse at each start. Names stay, for stack traces, and Node prints the whole line of an uncaught error.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  legalComments: "none",
  metafile: true,
  logLevel: "warning",
};

rmSync(BUNDLE_DIR, { recursive: true, force: true });
const { metafile } = await build({
  ...forNode,
  entryPoints,
  outdir: BUNDLE_DIR,
  splitting: true,
  format: "esm",
  external: Object.keys({ ...dependencies, ...peerDependencies }),
  // @farcaster/core loads faker for its test factories. One language is megabytes smaller than all of them.
  alias: { "@faker-js/faker": "./node_modules/@faker-js/faker/dist/esm/locale/en.mjs" },
  // The CommonJS libraries in the bundle call require().
  banner: {
    js: 'import { createRequire as __createRequire } from "node:module"; const require = __createRequire(import.meta.url);',
  },
});
// Only CommonJS can be preloaded into every kind of worker thread, and before the user's own `--require`.
const preload = await build({
  ...forNode,
  entryPoints: ["packages/redirect/src/preload.ts"],
  outfile: join(BUNDLE_DIR, "redirect-preload.cjs"),
  format: "cjs",
});
const pages = await bundlePages(join(BUNDLE_DIR, "pages"));
const outputs = { ...metafile.outputs, ...preload.metafile.outputs, ...pages.outputs };
// The licence notices are made from this list when packing.
const inputs = Object.values(outputs)
  .flatMap((output) => Object.keys(output.inputs))
  // esbuild lists a module that a package leaves out in browsers, although none of its code is bundled.
  .filter((input) => !input.startsWith("(disabled):"));
writeFileSync(join(BUNDLE_DIR, "inputs.json"), JSON.stringify(inputs));
writeManifest(Object.keys(entryPoints).map((name) => `${name}.js`));
