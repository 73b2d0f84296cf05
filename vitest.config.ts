import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["{apps,packages}/*/src/**/*.test.ts", "test/**/*.test.ts"],
    // Generous, because the tests wait for conditions and judge no speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 60_000, interval: 25 } },
    // One more than two cores, because many tests spend their time waiting.
    maxWorkers: 3,
    // Node can run the bundle as it is, which saves transforming megabytes.
    server: { deps: { external: [/\/dist\/[\w-]+\.js$/] } },
    // No test mocks a module, and loading the SDKs anew for each file would take a third of the run.
    isolate: false,
  },
});
