import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expectOneLine, sandbox } from "@lyman/testing/fixtures";
import { deadUrl } from "@lyman/testing/loopback";
import { startDevnet } from "lyman/devnet";
import { generatePrivateKey, privateKeyToAddress } from "viem/accounts";
import { afterAll, expect, test } from "vitest";
import { expectPinnedRoutesServed } from "../surface/pinned.ts";
import { neynarClient, pendingSigner, rejectionOf } from "./signer-app.ts";
import { call } from "./support.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 1 });
afterAll(() => devnet.stop());
const chain = ["-l", devnet.chain.url];

test("lyman fnames takes its settings from a file, and keeps its key to itself", async () => {
  const [box, key] = [sandbox(), generatePrivateKey()];
  await expectOneLine(box.run("fnames", ...chain, "-n", "mainnet"), /development key .* rejected outside devnet/);
  writeFileSync(
    join(box.dir, "fnames.toml"),
    `\ufeffnetwork = "testnet"\r\nprivateKey = "${key.slice(2)}"\r\nthrottle = 0\r\n`,
  );
  const fnames = await box.startService("fnames", "-c", "fnames.toml", ...chain);
  expect((await call("GET", `${fnames.url}/signer`)).signer).toBe(privateKeyToAddress(key));
  expect(await fnames.stop()).toMatchObject({ code: 0, stderr: "", stdout: expect.not.stringContaining(key.slice(2)) });

  box.env.LYMAN_FNAMES_PRIVATE_KEY = key.slice(0, -1);
  await expectOneLine(box.run("fnames"), /^lyman: LYMAN_FNAMES_PRIVATE_KEY is not valid\. Give 64 hex digits/);
  expect(await box.run("config")).toMatchObject({ code: 0, stderr: expect.not.stringContaining("FNAMES") });
});

test("lyman signers serves the keys that its commands issue, until they revoke them", async () => {
  const box = sandbox();
  const dead = new URL(await deadUrl()).host;
  await Promise.all([
    expectOneLine(box.run("signers", "keys", "list"), /there is no .*signers\.sqlite/),
    expectOneLine(box.run("signers", ...chain, "--hub", dead), /no answer from .* --hub must be/),
    expectOneLine(
      box.run("signers", "keys", "list", "--database-url", `postgres://me:hush@${dead}/db`),
      /^lyman: cannot use Postgres at [\d.:]+\/db: connect ECONNREFUSED [\d.:]+\n/,
    ),
  ]);

  const flags = ["--data-dir", "own", "--hub", devnet.hubs[0].grpc, "--public-url", "https://connect.example/sub/"];
  const signers = await box.startService("signers", ...chain, ...flags);
  expect(statSync(join(box.dir, "own/signers.secret")).mode & 0o077).toBe(0);
  const apiKey = (await box.run("signers", "keys", "issue", "my-app", "--data-dir", "own")).stdout.trim();
  const neynar = neynarClient(signers.url, apiKey);
  const { signer_approval_url } = await pendingSigner(neynar, devnet.accounts[0]);
  expect(signer_approval_url).toMatch(/^https:\/\/connect\.example\/sub\/signed-key-request\?token=0x/);

  const { stdout } = await box.run("signers", "--data-dir", "own", "keys", "revoke", apiKey, "--json");
  expect(JSON.parse(stdout)).toEqual([
    { id: expect.any(String), app: "my-app", createdAt: expect.any(Number), revokedAt: expect.any(Number) },
  ]);
  expect(await rejectionOf(neynar.createSigner())).toMatchObject({ http: 401 });
  expect(await signers.stop()).toMatchObject({ code: 0, stderr: "", stdout: expect.not.stringContaining(apiKey) });
});

test("lyman channels takes its operators from a variable", async () => {
  const box = sandbox();
  box.env.LYMAN_CHANNELS_OPERATORS = "7, 1";
  const channels = await box.startService("channels", "--hub", devnet.hubs[0].grpc);
  const authorization = `Bearer ${devnet.authToken(devnet.accounts[0])}`;
  expect((await call("PUT", `${channels.url}/operator/moderation-bots`, { fid: 9 }, { authorization })).http).toBe(200);
  expect(await channels.stop()).toMatchObject({ code: 0, stderr: "" });
});

test("the pinned routes are all served", async () => {
  for (const service of ["api", "auth", "client", "fnames", "signers", "channels"])
    await expectPinnedRoutesServed(service, devnet.services[service]);
});

test.each(["fnames", "signers", "channels"])("%s reports the depth of its SQL queue", async (service) => {
  const metrics = await (await fetch(`${devnet.services[service]}/metrics`)).text();
  expect(metrics).toContain('lyman_queue_depth{queue="sql"} 0\n');
});
