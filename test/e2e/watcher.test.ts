// The watcher in a hub's own process: its flags, its log and its admin calls.
import { getAdminRpcClient } from "@farcaster/hub-nodejs";
import { ok, oldSdkClient, rootOf, sandbox } from "@lyman/testing/fixtures";
import { deadUrl } from "@lyman/testing/loopback";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { idGateway, Wallet } from "@lyman/testing/wallet";
import { startDevnet } from "lyman/devnet";
import { zeroAddress } from "viem";
import { afterAll, expect, onTestFinished, test } from "vitest";

const devnet = await startDevnet({ hubs: 1, accounts: 0 });
afterAll(() => devnet.stop());

/** Where fids 1 to 3 were registered. */
const receipts = [];
for (const wallet of [0, 1, 2].map((index) => new Wallet(devnet, index))) {
  receipts.push(await wallet.write(idGateway, "register", [zeroAddress], await wallet.read(idGateway, "price")));
}
const blocks = receipts.map(({ blockNumber }) => Number(blockNumber));

// Fid 3 is confirmed, and so is a block after it.
await new Wallet(devnet, 0).client.request({ method: "anvil_mine", params: [3] });

const FAILURE = { error: { code: -32005, message: "limit exceeded" } };
const fidsAt = async (client) => (await ok(client.getFids({}))).fids;
const covers = ({ method, params }, block) =>
  method === "eth_getLogs" && Number(params[0].fromBlock) <= block && block <= Number(params[0].toBlock);

test("a hub starts with one of its RPCs down, and goes on from its cursor after a kill in mid-range", async () => {
  let isHealed = false;
  const starts = [];
  const url = await startRpcProxy(
    () => devnet.chain.url,
    (call) => {
      if (isHealed && call.params?.[0]?.fromBlock) starts.push(Number(call.params[0].fromBlock));
      return !isHealed && covers(call, blocks[1]) ? FAILURE : undefined;
    },
  );
  const box = sandbox();
  const flags = ["-l", `${await deadUrl()}/secret-one,${url}/secret-two`];
  const first = await box.startHub("hub", flags);
  await expect.poll(() => first.output.stdout).toContain(`"nextBlock":${blocks[1]},"reason"`);
  expect(await fidsAt(oldSdkClient(first.grpc))).toEqual([1]);
  const { stdout } = await first.stop("SIGKILL");
  expect(stdout).toContain("ECONNREFUSED");
  expect(stdout).toContain("limit exceeded");
  expect(stdout).not.toContain("secret");

  isHealed = true;
  const client = oldSdkClient((await box.startHub("hub", flags)).grpc);
  await expect.poll(() => fidsAt(client)).toEqual([1, 2, 3]);
  expect(starts[0]).toBe(blocks[1]);
  const reference = oldSdkClient(devnet.hubs[0].grpc);
  await expect.poll(async () => (await rootOf(client)) === (await rootOf(reference))).toBe(true);
});

test("the admin can have logs that the hub lacks read again, by fid or by block", async () => {
  const hub = await sandbox().startHub("hub", ["-l", devnet.chain.url, "--l2-first-block", blocks[2] + 1]);
  const [client, admin] = [oldSdkClient(hub.grpc), await getAdminRpcClient(hub.admin)];
  onTestFinished(() => admin.$.close());
  await expect.poll(async () => (await ok(client.getSyncStatus({}))).engineStarted).toBe(true);
  expect(await fidsAt(client)).toEqual([]);

  await ok(admin.retryOnchainEvents({ fid: 2 }));
  await expect.poll(() => hub.output.stdout).toContain("finished reading");
  expect(await fidsAt(client)).toEqual([2]);
  await ok(admin.retryOnchainEvents({ blockRange: { startBlockNumber: blocks[2], stopBlockNumber: 1_000_000 } }));
  await expect.poll(() => fidsAt(client)).toEqual([2, 3]);
});
