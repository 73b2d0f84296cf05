// The watcher on a real EVM whose blocks the test makes, and takes back.

import { DEV_MNEMONIC } from "@lyman/chain/dev-keys";
import { startLocalChain } from "@lyman/devnet/testing";
import { messageSyncId, OnChainEventType } from "@lyman/protocol";
import { alice, bob, range } from "@lyman/testing/fixtures";
import { dataDirectory, follow } from "@lyman/testing/follower";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { TestUser } from "@lyman/testing/users";
import { idGateway, idRegistry, inAnHour, keyGateway, storageRegistry, Wallet } from "@lyman/testing/wallet";
import { bytesToHex, zeroAddress } from "viem";
import { afterAll, beforeEach, expect, test } from "vitest";

const chain = await startLocalChain({ port: 0, fundedAccounts: 3 });
afterAll(() => chain.stop());
const { client, url } = chain;
const [first, second, third] = [0, 1, 2].map((index) => new Wallet({ chain, mnemonic: DEV_MNEMONIC }, index));
const price = await first.read(idGateway, "price");
const headNow = async () => Number(await first.client.getBlockNumber());
const mine = (blocks) => client.mine({ blocks, interval: 0 });

await first.register();
await first.addKey(alice.key.publicKey);
await mine(2);

/** Returns a function that reverts the chain to this moment. */
async function mark() {
  const id = await client.snapshot();
  return () => client.revert({ id });
}

beforeEach(async () => {
  const goBack = await mark();
  return () => client.setAutomine(true).then(goBack);
});

/** The transaction waits for the next block that the test mines. */
async function queue(wallet, contract, functionName, args, value) {
  await client.setAutomine(false);
  await wallet.client.writeContract({ ...contract, functionName, args, value, gas: 1_000_000n });
}

async function transferArgs(fid, to) {
  const deadline = inAnHour();
  return [to.address, deadline, await to.permit(idRegistry, "signTransfer", { fid, to: to.address, deadline })];
}

const holds = (hub, message) => !!hub.storage.messages.bySyncId(messageSyncId(message));
const custodianOf = (hub, fid) => `0x${hub.storage.chain.custody(fid)?.idRegisterEventBody.to.toString("hex")}`;

async function post(hub, ...messages) {
  await hub.ingest.fromSync(messages.map(({ bytes }) => bytes));
}

async function confirmAndRead(hub, blocks = 2) {
  await client.setAutomine(false);
  await mine(blocks);
  const lastConfirmed = async () => (await first.client.getBlock({ blockNumber: BigInt((await headNow()) - 2) })).hash;
  await expect
    .poll(async () => (await lastConfirmed()) === hub.storage.recentBlocks.hashes(10).at(-1)?.hash)
    .toBe(true);
  await client.setAutomine(true);
}

async function expectSameAsFreshHub(hub, messages) {
  const fresh = await follow(url);
  await confirmAndRead(fresh);
  await expect.poll(() => hub.nextBlock() === fresh.nextBlock()).toBe(true);
  await post(fresh, ...messages);
  expect([await hub.root(), hub.fids()]).toEqual([await fresh.root(), fresh.fids()]);
}

test("twelve logs of one transaction are twelve events", async () => {
  const hub = await follow(url);
  await first.write(storageRegistry, "batchRent", [Array(12).fill(1n), range(12).map(BigInt)], 78n * price);
  await confirmAndRead(hub);
  const { events } = hub.storage.chain.events(OnChainEventType.EVENT_TYPE_STORAGE_RENT, 1, {});
  expect(events.map(({ storageRentEventBody }) => storageRentEventBody.units)).toEqual([1, ...range(12)]);
  expect((await hub.storage.trie.root()).count).toBe(3 + 12);
});

test("real blooms and receipts bring out the logs that a node leaves out", async () => {
  const noLogs = ({ method }) => (method === "eth_getLogs" ? { result: [] } : undefined);
  const hub = await follow(await startRpcProxy(() => url, noLogs));
  await expectSameAsFreshHub(hub, []);
  expect(hub.fids()).toEqual([1]);
});

test("an fid that is registered and transferred in one block is the receiver's", async () => {
  const hub = await follow(url);
  await queue(second, idGateway, "register", [zeroAddress], price);
  await queue(second, idRegistry, "transfer", await transferArgs(2n, third));
  await confirmAndRead(hub, 3);
  const { events } = hub.storage.chain.events(OnChainEventType.EVENT_TYPE_ID_REGISTER, 2, {});
  expect(events.map(({ blockNumber }) => blockNumber)).toEqual([events[0].blockNumber, events[0].blockNumber]);
  expect(custodianOf(hub, 2)).toBe(third.address.toLowerCase());
});

test.each(["runs", "is stopped"])("a reorg while the hub %s is undone", async (when) => {
  const start = dataDirectory();
  let hub = await start(url);
  const app = new TestUser(1, 1);
  const before = await headNow();
  await first.addKey(app.key.publicKey);
  await second.register();
  await second.addKey(bob.key.publicKey);
  await first.write(idRegistry, "transfer", await transferArgs(1n, third));
  await confirmAndRead(hub);
  const messages = [alice.cast(1), app.cast(2), bob.cast(3)];
  await post(hub, ...messages);
  expect(messages.map((message) => holds(hub, message))).toEqual([true, true, true]);

  if (when === "is stopped") await hub.stop();
  await client.request({ method: "anvil_reorg", params: [(await headNow()) - before, []] });
  if (when === "is stopped") hub = await start(url);
  await expect.poll(hub.fids).toEqual([1]);
  await expectSameAsFreshHub(hub, messages);
  expect(messages.map((message) => holds(hub, message))).toEqual([true, false, false]);
  expect(custodianOf(hub, 1)).toBe(first.address.toLowerCase());
});

test.each([
  ["a confirmed block", 1],
  ["a block that is not confirmed yet", 9],
])("a key that the new chain adds again, in %s, keeps its messages", async (_, emptyBlocks) => {
  const start = dataDirectory();
  const hub = await start(url);
  const app = new TestUser(1, 1);
  const goBack = await mark();
  await first.addKey(app.key.publicKey);
  await confirmAndRead(hub, 4);
  const cast = app.cast(1);
  await post(hub, cast);

  // The hub sees none of the new chain until it is whole.
  await hub.stop();
  await goBack();
  await mine(emptyBlocks);
  const key = app.key.publicKey;
  await queue(first, keyGateway, "add", [1, bytesToHex(key), 1, await first.keyRequest(key)]);
  await mine(10 - emptyBlocks);
  const again = await start(url);
  await again.caughtUp;
  await expectSameAsFreshHub(again, [cast]);
  expect(holds(again, cast)).toBe(true);
  expect(again.log()).toContain("undid");
});
