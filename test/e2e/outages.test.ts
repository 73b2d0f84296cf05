// Whatever has run before starts again while something that it depends on is down.
import { startDevnet } from "@lyman/devnet";
import { expectOneLine, rawClient, sandbox } from "@lyman/testing/fixtures";
import { hubFlags } from "@lyman/testing/lyman";
import { startChain } from "@lyman/testing/other-chains";
import { SILENCE, startRpcProxy } from "@lyman/testing/rpc-proxy";
import { afterAll, expect, test } from "vitest";
import { call, cuttable } from "../services/support.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 2, kiwi: true });
afterAll(() => devnet.stop());

test("a hub serves through an outage of all its sources, reports each, and recovers", async () => {
  const outages = [{ status: 429, headers: { "retry-after": "30" } }, SILENCE, { status: 503 }];
  let isDown = false;
  const urls = [devnet.chain.url, (await startChain(1)).url, (await startChain(8453)).url];
  const [op, ethereum, base] = await Promise.all(
    urls.map((url, index) =>
      startRpcProxy(
        () => url,
        () => (isDown ? outages[index] : undefined),
      ),
    ),
  );
  const [box, fnames] = [sandbox(), await cuttable(devnet.services.fnames)];
  const flags = ["-l", op, "-m", ethereum, "--base-rpc-url", base, "--fname-server-url", fnames.address];
  const problemsOf = async (client) =>
    (await client.getStatus({})).problems.map(({ code, summary }) => `${code} ${summary}`).sort();
  const first = await box.startHub("hub", flags);
  const firstClient = rawClient(first.grpc);
  await expect.poll(() => problemsOf(firstClient)).toEqual([]);
  await first.stop();

  isDown = true;
  fnames.setCut(true);
  const hub = await box.startHub("hub", [...flags, "--l2-poll-interval", "100ms"]);
  outages.fill({ status: 503 });
  const client = rawClient(hub.grpc);
  expect((await client.getFids({ shardId: 0 })).fids).toEqual([1, 2]);
  await expect
    .poll(() => problemsOf(client))
    .toEqual([
      "chain_failing Chain 1 cannot be read.",
      "chain_failing Chain 10 cannot be read.",
      "chain_failing Chain 8453 cannot be read.",
      "fnames_failing The fname registry cannot be read.",
    ]);
  await expectOneLine(box.run("start", ...hubFlags("new", ["-l", op])), /cannot reach the RPC/);

  isDown = false;
  fnames.setCut(false);
  const { fid, username } = await devnet.createUser();
  await expect.poll(async () => (await client.getUsernameProof({ name: Buffer.from(username) })).fid).toBe(fid);
  await expect.poll(() => problemsOf(client)).toEqual([]);
  const metrics = await (await fetch(`${hub.http}/metrics`)).text();
  expect(metrics).toMatch(/^lyman_rpc_calls_total\{chain="10",method="eth_getBlockByNumber"\} [1-9]/m);
});

test.each([
  ["channels", ["hub"]],
  ["signers", ["hub", "chain"]],
  ["fnames", ["chain"]],
  ["kiwi", ["chain"]],
])("lyman %s starts without %j once it has run, and says so", async (name, needs) => {
  const box = sandbox();
  const proxies = { hub: await cuttable(devnet.hubs[0].grpc), chain: await cuttable(devnet.chain.url) };
  const flags = needs.flatMap((need) => [need === "hub" ? "--hub" : "-l", proxies[need].address]);
  if (name === "kiwi") flags.push("-g", 0, "-r", 0);
  const setCut = (isCut) => needs.map((need) => proxies[need].setCut(isCut));
  const connected = (isUp) => ({
    http: isUp ? 200 : 503,
    connected: Object.fromEntries(needs.map((need) => [need, isUp])),
  });

  setCut(true);
  await expectOneLine(box.run(name, "--port", 0, ...flags), /no answer from|cannot reach/);
  setCut(false);
  await (await box.startService(name, ...flags)).stop();
  setCut(true);
  const { url, output } = await box.startService(name, ...flags);
  expect(output.stdout).toContain("starting without");
  expect(await call("GET", `${url}/readyz`)).toMatchObject(connected(false));
  expect(await (await fetch(`${url}/metrics`)).text()).toContain(`lyman_connected{dependency="${needs[0]}"} 0`);
  setCut(false);
  await expect.poll(() => call("GET", `${url}/readyz`), { interval: 200 }).toMatchObject(connected(true));
});
