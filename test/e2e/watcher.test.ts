// A hub's watcher against a real chain, seen through a proxy that can lie about the head and fail on demand.
import { getAdminRpcClient } from "@farcaster/hub-nodejs";
import { startDevnet } from "lyman/devnet";
import { numberToHex, zeroAddress } from "viem";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { ok, oldSdkClient, rootOf, sandbox } from "../support/fixtures.ts";
import { startRpcProxy } from "../support/rpc-proxy.ts";
import { idGateway, Wallet } from "../support/wallet.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 0 });
afterAll(() => devnet.stop());

/** Where fids 1 to 3 were registered. */
const receipts = [];
for (const wallet of [0, 1, 2].map((index) => new Wallet(devnet, index))) {
  receipts.push(await wallet.write(idGateway, "register", [zeroAddress], await wallet.read(idGateway, "price")));
}
const blocks = receipts.map(({ blockNumber }) => Number(blockNumber));

const FAILURE = { error: { code: -32005, message: "limit exceeded" } };
const fidsAt = async (client) => (await ok(client.getFids({}))).fids;
const covers = ({ method, params }, block) =>
  method === "eth_getLogs" && Number(params[0].fromBlock) <= block && block <= Number(params[0].toBlock);

test("an event counts once two blocks have followed it", async () => {
  let head = blocks[1] + 1;
  let polls = 0;
  const url = await startRpcProxy(
    () => devnet.chain.url,
    ({ method }) => (method === "eth_blockNumber" && ++polls ? { result: numberToHex(head) } : undefined),
  );
  const client = oldSdkClient((await sandbox().startHub("hub", ["-l", url])).grpc);
  // The watcher asks for the head again only after it has read all that it may.
  await expect.poll(() => polls).toBeGreaterThan(3);
  expect(await fidsAt(client)).toEqual([1]);
  head++;
  await expect.poll(() => fidsAt(client)).toEqual([1, 2]);
});

test.each([
  ["logs", (call) => covers(call, blocks[1])],
  ["header", ({ method, params }) => method === "eth_getBlockByHash" && params[0] === receipts[1].blockHash],
])("the cursor never passes a block whose %s cannot be read, even over a restart", async (_, isDoomed) => {
  let failures = 0;
  let isHealed = false;
  const url = await startRpcProxy(
    () => devnet.chain.url,
    (call) => (!isHealed && isDoomed(call) && ++failures ? FAILURE : undefined),
  );
  const box = sandbox();
  const first = await box.startHub("hub", ["-l", `${url}/secret-key`]);
  await expect.poll(() => failures).toBeGreaterThan(3);
  expect((await fidsAt(oldSdkClient(first.grpc))).filter((fid) => fid > 1)).toEqual([]);
  const { stdout } = await first.stop("SIGKILL");
  expect(stdout).toContain("limit exceeded");
  expect(stdout).not.toContain("secret");

  isHealed = true;
  const client = oldSdkClient((await box.startHub("hub", ["-l", url])).grpc);
  await expect.poll(() => fidsAt(client)).toEqual([1, 2, 3]);
  const reference = oldSdkClient(devnet.hubs[0].grpc);
  await expect.poll(async () => (await rootOf(client)) === (await rootOf(reference))).toBe(true);
});

test("a restart resumes at the cursor, and a capped range is read in pieces", async () => {
  let head = blocks[1] + 2;
  const starts = [];
  const url = await startRpcProxy(
    () => devnet.chain.url,
    ({ method, params }) => {
      if (method === "eth_blockNumber") return { result: numberToHex(head) };
      if (method !== "eth_getLogs") return undefined;
      starts.push(Number(params[0].fromBlock));
      return params[0].toBlock - params[0].fromBlock > 0 ? FAILURE : undefined;
    },
  );
  const box = sandbox();
  const first = await box.startHub("hub", ["-l", url]);
  const firstClient = oldSdkClient(first.grpc);
  await expect.poll(() => fidsAt(firstClient)).toEqual([1, 2]);
  await first.stop();

  starts.length = 0;
  head = blocks[2] + 2;
  const client = oldSdkClient((await box.startHub("hub", ["-l", url])).grpc);
  await expect.poll(() => fidsAt(client)).toEqual([1, 2, 3]);
  expect(starts[0]).toBe(blocks[1] + 1);
});

test("a hub refuses another chain of the same id, at the start and while it runs", async () => {
  const other = await startDevnet({ hubs: 1, accounts: 10 });
  onTestFinished(() => other.stop());
  let isDown = false;
  let upstream = devnet.chain.url;
  const url = await startRpcProxy(
    () => upstream,
    () => (isDown ? FAILURE : undefined),
  );
  const box = sandbox();
  const hub = await box.startHub("hub", ["-l", url]);
  const client = oldSdkClient(hub.grpc);
  await expect.poll(() => fidsAt(client)).toEqual([1, 2, 3]);

  isDown = true;
  await expect.poll(() => hub.output.stdout).toContain("limit exceeded");
  [upstream, isDown] = [other.chain.url, false];
  await expect.poll(() => hub.output.stdout).toContain("serves another chain");
  expect(await fidsAt(client)).toEqual([1, 2, 3]);
  await hub.stop();
  await expect(box.startHub("hub", ["-l", url])).rejects.toThrow(/lyman: the RPC at .* serves another chain/);
});

test("the admin can have logs that a provider left out read again, by fid or by block", async () => {
  let reads = 0;
  const url = await startRpcProxy(
    () => devnet.chain.url,
    ({ method }) => (method === "eth_getLogs" && ++reads === 1 ? { result: [] } : undefined),
  );
  const hub = await sandbox().startHub("hub", ["-l", url]);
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
