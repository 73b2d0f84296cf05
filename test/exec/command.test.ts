import { execFile } from "node:child_process";
import { cpSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expectOneLine, sandbox } from "@lyman/testing/fixtures";
import { Sandbox } from "@lyman/testing/lyman";
import { afterAll, expect, test } from "vitest";
import { offlineEnv, ROOT } from "./program.ts";

const box = new Sandbox();
afterAll(() => box.close());
const { info } = await box.startDev("--hubs", 1, "--accounts", 2);
const node = (code, ...args) => box.spawn(["exec", "--", process.execPath, "-e", code, "--", ...args]);

test("the command gets the addresses of the running network, and its own arguments", async () => {
  const code = "console.log(JSON.stringify([process.env, process.argv.slice(1)]))";
  const [env, args] = JSON.parse((await node(code, "--devnet", "two words").exited).stdout);
  expect(args).toEqual(["--devnet", "two words"]);
  expect(env).toMatchObject({
    LYMAN_DEVNET_URL: info.services.client,
    LYMAN_DEVNET_RPC_URL: info.chain.url,
    LYMAN_DEVNET_HUB_GRPC: info.hubs[0].grpc,
    LYMAN_DEVNET_API_URL: info.services.api,
    NODE_OPTIONS: expect.stringContaining("redirect-preload"),
  });
});

test("an unchanged program reads the network that --devnet names", async () => {
  const other = sandbox();
  other.env.NODE_OPTIONS = offlineEnv(info).NODE_OPTIONS;
  const code = 'fetch("https://fnames.farcaster.xyz/transfers/current?fid=2").then((r) => r.text()).then(console.log)';
  const { stdout } = await other.run("exec", "--devnet", info.services.client, process.execPath, "-e", code);
  expect(JSON.parse(stdout).transfer.username).toBe("user2");
});

test("a hub does not take those variables for settings of its own", async () => {
  const { code, stdout, stderr } = await box.run(
    "exec",
    process.execPath,
    join(ROOT, "bin/lyman.js"),
    "config",
    "-n",
    3,
  );
  expect([code, stdout + stderr]).toEqual([0, expect.not.stringContaining("LYMAN_DEVNET")]);
});

test("input and the exit code pass through", async () => {
  const { child, exited } = node("process.stdin.pipe(process.stderr); process.exitCode = 7");
  child.stdin.end("typed");
  expect(await exited).toEqual({ code: 7, stdout: "", stderr: "typed" });
});

test.each(["SIGINT", "SIGTERM", "SIGHUP"])("%s reaches the command", async (signal) => {
  const running = node(`process.on("${signal}", () => process.exit(5)); process.stdin.resume(); console.log("ready")`);
  await running.line(/ready/);
  expect((await running.stop(signal)).code).toBe(5);
});

test("if a signal ends the command, it ends lyman too", async () => {
  const { child, exited } = node('process.kill(process.pid, "SIGTERM")');
  await exited;
  expect(child.signalCode).toBe("SIGTERM");
});

test("a missing network or command is one line", async () => {
  await expectOneLine(sandbox().run("exec", "--", "node"), /no local network is running/);
  await expectOneLine(box.run("exec"), /missing required argument 'command'/);
  await expectOneLine(box.run("exec", ""), /empty/);
  writeFileSync(join(box.dir, "text"), "");
  expect([await box.run("exec", "no-such-program"), await box.run("exec", "./text")]).toMatchObject([
    { code: 127, stderr: "lyman: cannot run no-such-program: no such command\n" },
    { code: 126, stderr: "lyman: cannot run ./text: it is not executable\n" },
  ]);
});

test("it works from a folder with spaces and quotes in its name", async () => {
  const install = join(box.dir, 'my "own" tools');
  for (const name of ["package.json", "bin", "dist"])
    cpSync(join(ROOT, name), join(install, name), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(install, "node_modules"));
  const code = "console.log(Object.keys(require.cache).join())";
  const args = [join(install, "bin/lyman.js"), "exec", "--devnet", info.services.client, process.execPath, "-e", code];
  const { stdout } = await promisify(execFile)(process.execPath, args);
  expect(stdout).toContain('my "own" tools/dist/redirect-preload.cjs');
});
