// Runs the files of docs/guides/testing.md in a project of their own, with each test runner.
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BROWSER_FLAGS, findBrowser } from "@lyman/testing/browser";
import { sandbox } from "@lyman/testing/fixtures";
import { freePort } from "@lyman/testing/loopback";
import { expect, test } from "vitest";

const ROOT = join(import.meta.dirname, "../..");
/** Ends a process that is about to leave the machine. */
const GUARD = `--require ${JSON.stringify(join(ROOT, "test/exec/offline.cjs"))}`;
const GUIDE = readFileSync(join(ROOT, "docs/guides/testing.md"), "utf8");
const FILES = Object.fromEntries(
  [...GUIDE.matchAll(/^```js\n\/\/ (\S+)\n(.*?)^```/gms)].map(([, name, code]) => [name, code]),
);

/** Lyman is copied as it would be installed. The other packages are the checkout's, one folder up. */
function project(files) {
  const { dir } = sandbox();
  const [cwd, temp, installed] = ["app", "temp", "app/node_modules/lyman"].map((path) => join(dir, path));
  symlinkSync(join(ROOT, "node_modules"), join(dir, "node_modules"));
  for (const path of ["package.json", "bin", "dist"])
    cpSync(join(ROOT, path), join(installed, path), { recursive: true });
  for (const folder of [temp, join(cwd, "node_modules/.bin")]) mkdirSync(folder);
  symlinkSync(join(installed, "bin/lyman.js"), join(cwd, "node_modules/.bin/lyman"));
  for (const [name, code] of Object.entries({ "package.json": '{"type":"module"}', ...FILES, ...files }))
    writeFileSync(join(cwd, name), code);

  function run(command, args, more = {}) {
    const env = {
      PATH: process.env.PATH,
      HOME: dir,
      TMPDIR: temp,
      NO_COLOR: "1",
      npm_config_offline: "true",
      npm_config_update_notifier: "false",
      NODE_OPTIONS: GUARD,
      ...more,
    };
    return new Promise((resolve) =>
      execFile(join(ROOT, "node_modules/.bin", command), args, { cwd, env }, (error, stdout, stderr) =>
        resolve({ code: error?.code ?? 0, output: stdout + stderr }),
      ),
    );
  }
  return { run, networksLeft: () => readdirSync(temp).filter((name) => name.startsWith("lyman-dev-")) };
}

const GLOBAL_SETUP = `export default async function () {
  const { transfer } = await (await fetch("https://fnames.farcaster.xyz/transfers/current?fid=2")).json();
  console.log("the set-up saw", transfer.username);
}`;

const HOOKS = `
import { connectDevnet, test } from "lyman/vitest";
import { beforeAll, expect, vi } from "vitest";

const devnet = await connectDevnet();
const texts = async () =>
  (await (await fetch(devnet.hubs[0].http + "/v1/castsByFid?fid=5")).json()).messages.map(({ data }) => data.castAddBody.text).sort();
beforeAll(() => devnet.cast(5, "all").then(() => {}));
test.beforeEach(() => devnet.cast(5, "each").then(() => {}));

test.fails("a test that fails is reverted too", async () => {
  await devnet.cast(5, "failing");
  throw new Error("on purpose");
});
test("the clock can follow the network's", async ({ devnet }) => {
  await devnet.increaseTime(86_400);
  vi.setSystemTime(devnet.now());
  expect(devnet.now() - Date.now()).toBeLessThan(3_600_000);
  vi.useRealTimers();
});
test("only this file's and this test's hooks show", async () => expect(await texts()).toEqual(["all", "each"]));
`;

test("the guide's bot passes with Vitest, and no file or test sees what another did", async () => {
  const { run, networksLeft } = project({
    "one.test.js": HOOKS,
    "two.test.js": HOOKS,
    "setup.js": GLOBAL_SETUP,
    "local.config.js": `import config from "./vitest.config.js";
      export default { ...config, test: { globalSetup: "setup.js" } };`,
  });
  const { code, output } = await run("vitest", [
    "run",
    "--config=local.config.js",
    "--testTimeout=60000",
    "--hookTimeout=60000",
  ]);
  expect(output).toContain("the set-up saw user2");
  expect(output).toMatch(/Tests +6 passed \| 2 expected fail \(8\)/);
  expect([code, networksLeft()]).toEqual([0, []]);
});

test("without the plugin, the fixture says what is missing", async () => {
  const { run } = project({ "vitest.config.js": "export default {}" });
  expect((await run("vitest", ["run"], { NEYNAR_API_KEY: "any" })).output).toContain(
    "add devnetPlugin() from lyman/vitest/config",
  );
});

const executablePath = findBrowser();

test.skipIf(!executablePath)(
  "the guide's page passes with Playwright, in a browser that can reach only loopback",
  async () => {
    const launchOptions = JSON.stringify({ executablePath, args: BROWSER_FLAGS });
    const { run, networksLeft } = project({
      "setup.js": GLOBAL_SETUP,
      "local.config.js": `import config from "./playwright.config.js";
      export default { ...config, globalSetup: [...config.globalSetup, "./setup.js"], timeout: 60_000,
        expect: { timeout: 30_000 }, use: { ...config.use, launchOptions: ${launchOptions} } };`,
    });
    const { code, output } = await run("playwright", ["test", "--config=local.config.js"], { PORT: await freePort() });
    expect(output).toMatch(/the set-up saw user2.*2 passed/s);
    expect([code, networksLeft()]).toEqual([0, []]);
  },
);
