import { defineConfig } from "vitest/config";

/** What `npm test` leaves to `npm run test:full`. Each part's main path is in a file that is not listed here. */
const LONG_SUITES = [
  "test/api/{backlog,instances}.test.ts",
  "test/client/{page,sign-in-page}.test.ts",
  "test/clients/{examples,shuttle}.test.ts",
  "test/conformance/scenarios.test.ts",
  "test/devnet/fixtures.test.ts",
  "test/e2e/{cli,convergence,damage,db-check,full-disk,fuzz,guards,kill,names,operating,paging,subscribe,transfer}.test.ts",
  "test/e2e/{deployment,failover,files,outages,proxies}.test.ts",
  "test/e2e/{watcher,watcher-audit,watcher-providers}.test.ts",
  "test/formats/*.test.ts",
  "test/mirror/{deleting,fork,keys,lag,snapchain,unsupported}.test.ts",
  "test/replicator/{deletions,replicate,vault-restore,vaults}.test.ts",
  "test/seed/starts.test.ts",
  "test/services/{approval-page,channel-roles,commands,hostile-input,hosted-postgres,wrong-clock}.test.ts",
  "test/simulation/*.test.ts",
];

const shared = {
  // Generous, because the tests wait for conditions and judge no speed.
  testTimeout: 120_000,
  hookTimeout: 120_000,
  expect: { poll: { timeout: 60_000, interval: 25 } },
  // Node can run the bundle as it is, which saves transforming megabytes.
  server: { deps: { external: [/\/dist\/[\w-]+\.js$/] } },
  // No test mocks a module, and loading the SDKs again for each file would take a third of the run.
  isolate: false,
};

export default defineConfig({
  test: {
    globalSetup: "packages/testing/src/global-setup.ts",
    // One more than two cores, because many tests spend their time waiting.
    maxWorkers: 3,
    projects: [
      {
        // The pages are written for Preact.
        oxc: { jsx: { importSource: "preact" } },
        test: {
          ...shared,
          name: "quick",
          include: ["{apps,packages}/*/{src,page}/**/*.test.ts", "test/**/*.test.ts"],
          exclude: LONG_SUITES,
        },
      },
      { test: { ...shared, name: "long", include: LONG_SUITES } },
    ],
  },
});
