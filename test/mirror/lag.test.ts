// A mirror is no more up to date than its upstream.
import { describeInBrowser } from "@lyman/testing/browser";
import { alice, quickSandbox } from "@lyman/testing/fixtures";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { startDevnet } from "lyman/devnet";
import { expect, onTestFinished, test } from "vitest";
import { startNetwork } from "./main-network.ts";
import { listOf, mirrorRig, untilProblems } from "./rig.ts";

const DAY_SECONDS = 86_400;
const ALICE = { fids: listOf([1]) };

const isReady = async ({ http }) => (await fetch(`${http}/readyz`)).ok;
const blockDelayOf = async ({ client }) => (await client.getInfo({})).shardInfos[0].blockDelay;

async function startLaggingNetwork() {
  const network = await startNetwork({ lagSeconds: DAY_SECONDS });
  network.post(alice.cast(1));
  return network;
}

test("behind a node that lags by a day, a mirror and a mirror of it both say so, until the node catches up", async () => {
  const { node, post } = await startLaggingNetwork();
  const rig = mirrorRig(node.address);
  const first = await rig.start(ALICE);
  await first.caughtUp;
  const second = await mirrorRig(first.grpc).start(ALICE);
  await second.caughtUp;
  // Blocks keep coming, but they are old.
  post(alice.cast(2));
  await expect.poll(async () => (await second.client.getCastsByFid({ fid: 1 })).messages).toHaveLength(2);

  for (const mirror of [first, second]) {
    await untilProblems(mirror, ["upstream_behind"]);
    expect(await isReady(mirror)).toBe(false);
    expect(await blockDelayOf(mirror)).toBeGreaterThanOrEqual(DAY_SECONDS - 1);
    expect((await mirror.client.getInfo({})).isSyncing).toBe(true);
    const metrics = await (await fetch(`${mirror.http}/metrics`)).text();
    const currentAt = Number(metrics.match(/^lyman_mirror_current_timestamp_seconds\S+ (.+)/m)[1]);
    expect(Math.round((Date.now() / 1000 - currentAt) / 3600)).toBe(24);
    expect(mirror.logged(/caught up/)).toEqual([]);
    expect(mirror.logged(/but the upstream is behind/)).toHaveLength(1);
  }
  const { stdout } = await rig.box.run("status", "-s", first.grpc);
  expect(stdout).toMatch("fids of Snapchain; last up to date 1d 0h ago");
  expect(stdout).toMatch("The upstream was last up to date 1d 0h ago.");

  node.lagSeconds = 0;
  node.endBlock();
  for (const mirror of [first, second]) {
    await untilProblems(mirror, []);
    await mirror.untilLogged(/caught up/);
    expect(await isReady(mirror)).toBe(true);
    expect(await blockDelayOf(mirror)).toBeLessThanOrEqual(30);
  }
});

test("a node that answers but makes no blocks brings a warning, and then makes the mirror unready", async () => {
  const { node } = await startNetwork();
  let aheadMs = 0;
  const mirror = await mirrorRig(node.address).start(ALICE, {}, () => Date.now() + aheadMs);
  await mirror.caughtUp;
  /** Also waits until the mirror has asked the node twice more, so that it has had its chance to be misled. */
  async function pass(seconds) {
    node.time += seconds;
    aheadMs += seconds * 1000;
    node.calls.length = 0;
    await expect.poll(() => node.calls.filter((call) => call === "getInfo").length).toBeGreaterThan(1);
  }
  await pass(60);
  expect((await mirror.client.getStatus({})).problems).toMatchObject([{ code: "upstream_behind", isError: false }]);
  await pass(300);
  expect((await mirror.client.getStatus({})).problems).toMatchObject([{ code: "upstream_behind", isError: true }]);
  expect(await blockDelayOf(mirror)).toBeGreaterThanOrEqual(359);
  node.endBlock();
  await untilProblems(mirror, []);
});

test.each([
  ["ahead", 1, 0, []],
  ["behind", -2, DAY_SECONDS, ["upstream_behind"]],
])("a mirror whose clock is days %s goes by the node's own measure of its lag", async (_, days, lag, problems) => {
  const { node } = await startNetwork();
  const mirror = await mirrorRig(node.address).start(ALICE, {}, () => Date.now() + days * DAY_SECONDS * 1000);
  await mirror.caughtUp;
  node.lagSeconds = lag;
  node.endBlock();
  node.calls.length = 0;
  await expect.poll(() => node.calls.filter((call) => call === "getInfo").length).toBeGreaterThan(1);
  await untilProblems(mirror, problems);
});

test("a hub that cannot read its chain is an upstream that is behind", async () => {
  const devnet = await startDevnet({ hubs: 1, accounts: 1 });
  onTestFinished(devnet.stop);
  let isBroken = true;
  const rpc = await startRpcProxy(
    () => devnet.chain.url,
    ({ method }) => (isBroken && method === "eth_getLogs" ? { error: { code: -32000, message: "broken" } } : undefined),
  );
  const hub = await quickSandbox().startHub("hub", ["-l", rpc]);
  const mirror = await mirrorRig(hub.grpc).start(ALICE);
  await mirror.caughtUp;
  expect((await mirror.client.getStatus({})).problems).toMatchObject([
    { code: "upstream_behind", isError: true, summary: "The upstream is not ready." },
  ]);
  isBroken = false;
  await untilProblems(mirror, []);
});

describeInBrowser("a mirror's page", (openTab) => {
  test("does not call a lagging upstream up to date", async () => {
    const { node } = await startLaggingNetwork();
    const mirror = await mirrorRig(node.address).start(ALICE);
    const page = await openTab(mirror.http);
    await page.getByText("Halted or behind").waitFor();
    node.lagSeconds = 0;
    node.endBlock();
    await page.getByText("Up to date", { exact: true }).waitFor();
  });
});
