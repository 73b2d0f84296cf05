// A hub detects, reports and repairs logs that its RPC omits, by the contracts' state or by a peer's hints.

import { DEV_MNEMONIC } from "@lyman/chain/dev-keys";
import { startLocalChain } from "@lyman/devnet/testing";
import { diagnose } from "@lyman/hub";
import { messageSyncId, toFarcasterTime } from "@lyman/protocol";
import { alice, oldSdkClient, quickSandbox, range, rootOf } from "@lyman/testing/fixtures";
import { dataDirectory, follow } from "@lyman/testing/follower";
import { MadeUpChain } from "@lyman/testing/made-up-chain";
import { startChain } from "@lyman/testing/other-chains";
import { isForHead, logsOf, startLossyRpc, startRpcProxy, withoutCalls } from "@lyman/testing/rpc-proxy";
import { withStorage } from "@lyman/testing/storage";
import { replicaOver } from "@lyman/testing/sync";
import { startTestPeer } from "@lyman/testing/test-peer";
import { TestUser } from "@lyman/testing/users";
import { idGateway, idRegistry, inAnHour, storageRegistry, Wallet } from "@lyman/testing/wallet";
import { tierRegistry } from "lyman/devnet";
import { numberToHex, zeroAddress } from "viem";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";

const chain = await startLocalChain({ port: 0, fundedAccounts: 5 });
afterAll(() => chain.stop());
const wallets = range(5, 0).map((index) => new Wallet({ chain, mnemonic: DEV_MNEMONIC }, index));
const [first, second, third, heir, newcomer] = wallets;
const mine = (blocks = 2) => chain.client.mine({ blocks, interval: 0 });
const register = async (wallet) =>
  wallet.write(idGateway, "register", [zeroAddress], await wallet.read(idGateway, "price"));
const rent = async (fid) =>
  first.write(storageRegistry, "rent", [fid, 1], await first.read(storageRegistry, "unitPrice"));

async function transfer(from, fid, to) {
  const deadline = inAnHour();
  const permit = await to.permit(idRegistry, "signTransfer", { fid, to: to.address, deadline });
  return from.write(idRegistry, "transfer", [to.address, deadline, permit]);
}

const oldKey = new TestUser(1, 1).key.publicKey;
const history = {
  "the first fid": await register(first),
  "a key": await first.addKey(alice.key.publicKey),
  "a middle fid": await register(second),
  "a removed key's addition": await first.addKey(oldKey),
  "a key's removal": await first.removeKey(oldKey),
  "a rent": await rent(2),
  "a transfer": await transfer(second, 2, heir),
  "the last fid": await register(third),
};
await mine();

const auditPace = { roundMs: 20, fidsPerRound: 1, fidsPerSmallRound: 2, backoff: { firstMs: 10, maxMs: 50 } };
const QUICK = { auditPace };
const lossy = (hides?, intercept?) => startLossyRpc(chain.url, hides, intercept);
const isPruned = (log) => BigInt(log.blockNumber) < history["the last fid"].blockNumber;

let knownRoot = "";
/** The root hash of a hub that has read all of `history`. */
async function trueRoot() {
  if (knownRoot) return knownRoot;
  const hub = await follow(chain.url);
  await hub.caughtUp;
  knownRoot = await hub.root();
  await hub.stop();
  return knownRoot;
}

/** Reverts the test's changes to the chain when the test ends. */
async function changeChain() {
  const id = await chain.client.snapshot();
  onTestFinished(() => chain.client.revert({ id }));
}

async function expectRepaired(hub) {
  await expect.poll(hub.root).toBe(await trueRoot());
  await expect.poll(() => hub.status().missing).toBe("");
}

async function untilRead(hub) {
  // The chain may mine further confirmations by itself.
  const head = Number(await first.client.getBlockNumber());
  await expect.poll(hub.nextBlock).toBeGreaterThanOrEqual(head - 1);
}

/** Mines, and waits until the hub's counters match the contracts' in the new blocks. */
async function untilAudited(hub) {
  await mine();
  await untilRead(hub);
  const since = Date.now();
  await mine(1);
  await expect.poll(() => hub.status().countersMatchedAt).toBeGreaterThanOrEqual(since);
}

describe("with no peer", () => {
  test.each([
    ["the first fid", /^fid 1/],
    ["a middle fid", /fid 2/],
    ["the last fid", /^fid 3/],
    ["a key", /^a key of fid 1$/],
    ["a removed key's addition", /^a key of fid 1$/],
    ["a key's removal", /^the removal of a key of fid 1$/],
    ["a rent", /^a rented storage unit$/],
    ["a transfer", /^a transfer of fid 2$/],
  ])("the loss of %s is reported, and repaired once the RPC returns it", async (name, missing) => {
    const rpc = await lossy(logsOf(history[name]));
    const hub = await follow(rpc.url, QUICK);
    await expect.poll(hub.status).toMatchObject({ missing: expect.stringMatching(missing), isMissingConfirmed: true });
    expect(hub.log()).toContain("chain events are missing");
    rpc.hides = () => false;
    await expectRepaired(hub);
  });

  test("a pruned node keeps a hub from being ready, and a restart on a full node repairs all", async () => {
    const [pruned, box] = [await lossy(isPruned), quickSandbox()];
    const hub = await box.startHub("hub", ["-l", pruned.url]);
    const statuses = [];
    await expect
      .poll(async () => {
        statuses.push(await (await fetch(`${hub.http}/v1/status`)).json());
        return statuses.at(-1).problems[0];
      })
      .toMatchObject({ code: "chain_incomplete", summary: expect.stringMatching(/lacks 2 fids.* pruned old logs/) });
    expect(statuses.filter(({ isReady }) => isReady)).toEqual([]);
    await hub.stop();

    const again = await box.startHub("hub", ["-l", chain.url]);
    const client = oldSdkClient(again.grpc);
    await expect.poll(() => rootOf(client)).toBe(await trueRoot());
    await expect.poll(async () => (await fetch(`${again.http}/readyz`)).status).toBe(200);
  });

  test("the second URL is searched for what the first lacks", async () => {
    const hub = await follow([(await lossy(isPruned)).url, chain.url], QUICK);
    await expectRepaired(hub);
  });

  test("a removal that is left out while the hub runs revokes the key's messages", async () => {
    await changeChain();
    const rpc = await lossy();
    const hub = await follow(rpc.url, QUICK);
    await hub.caughtUp;
    const cast = alice.cast(1);
    await hub.ingest.fromSync([cast.bytes]);
    expect(hub.storage.messages.bySyncId(messageSyncId(cast))).toBeDefined();
    let omissions = 0;
    // The hub reads the range, and then the block by its hash.
    rpc.hides = () => ++omissions <= 2;
    await first.removeKey(alice.key.publicKey);
    await expect.poll(() => hub.storage.messages.bySyncId(messageSyncId(cast))).toBeUndefined();
    expect(hub.log()).toContain("the removal of a key of fid 1");
  });

  test("an expired rent costs no message while its renewal is missing, and does once no renewal is", async () => {
    await changeChain();
    const rpc = await lossy();
    // No audit round starts on a timer here, so the expiry sweep has to request one.
    const hub = await follow(rpc.url, { auditPace: { ...auditPace, roundMs: 3_600_000 } });
    await hub.caughtUp;
    const cast = alice.cast(toFarcasterTime(Date.now()));
    await hub.ingest.fromSync([cast.bytes]);
    const isKept = () => !!hub.storage.messages.bySyncId(messageSyncId(cast));
    async function passDays(days) {
      await chain.client.increaseTime({ seconds: days * 86_400 });
      await mine(3);
      await untilRead(hub);
    }
    await passDays(300);
    rpc.hides = () => true;
    await rent(1);
    await passDays(100);
    hub.startMaintenance();
    await expect.poll(hub.log).toContain("postponed pruning");
    expect(isKept()).toBe(true);

    rpc.hides = () => false;
    await expect.poll(() => hub.storage.isPruningDue).toBe(false);
    expect(isKept()).toBe(true);
    await passDays(400);
    hub.storage.pruning.emit("due");
    await expect.poll(isKept).toBe(false);
  });

  test("a node without eth_call confirms nothing, and holds up neither the hub nor pruning", async () => {
    const hub = await follow((await lossy(undefined, withoutCalls)).url, QUICK);
    await hub.caughtUp;
    await hub.ingest.fromChain(new TestUser(5000).onboarding(1));
    expect(await hub.audit.verifyRents()).toBe(true);
    expect(hub.status()).toMatchObject({ missing: "", countersMatchedAt: 0 });
  });

  test("a gap in the hub's own fids is repaired without eth_call, and a failed call loses no progress", async () => {
    const madeUp = new MadeUpChain(1250, [5, 150, 450, 750, 950]);
    const fromOf = ({ params }) => Number(params?.[0]?.fromBlock);
    const pruned = await startRpcProxy(undefined, (call) =>
      fromOf(call) > 100 && fromOf(call) < 800 ? { result: [] } : madeUp.answer(call),
    );
    const searched = [];
    const full = await startRpcProxy(undefined, (call) =>
      fromOf(call) < 1000 && searched.push(fromOf(call)) === 4 ? { status: 503 } : madeUp.answer(call),
    );
    const [start, flags] = [dataDirectory(), { ...QUICK, l2Confirmations: 250, l2ChunkSize: 100 }];
    const first = await start(pruned, flags);
    await expect
      .poll(first.status)
      .toMatchObject({ missing: expect.stringMatching("from fid"), isMissingConfirmed: false });
    await first.stop();

    const hub = await start(full, flags);
    await expect.poll(hub.fids).toEqual([1, 2, 3, 4, 5]);
    await expect.poll(() => hub.status().missing).toBe("");
    // The three ranges before the failure were read once.
    expect(searched.length).toBeGreaterThan(4);
    expect(searched.filter((from) => from >= searched[2])).toHaveLength(3);
  });
});

describe("a healthy hub raises no alarm", () => {
  async function expectQuiet(hub, rpc) {
    await untilAudited(hub);
    const searches = () =>
      rpc.calls.filter(({ params }) => Number(params?.[0]?.fromBlock) <= history["the last fid"].blockNumber).length;
    const before = searches();
    await untilAudited(hub);
    await untilAudited(hub);
    expect([hub.status().missing, searches()]).toEqual(["", before]);
    expect(hub.log()).not.toContain("missing");
  }

  test("with rents for impossible fids, and events from the admin service", async () => {
    await changeChain();
    await rent(0);
    await rent(2n ** 40n);
    const rpc = await lossy();
    const hub = await follow(rpc.url, QUICK);
    await untilAudited(hub);
    const foreign = [
      ...new TestUser(5000).onboarding(7),
      new TestUser(1, 2).addKey(),
      alice.transferTo(Buffer.alloc(20, 9), 10),
    ];
    expect(await hub.ingest.fromChain(foreign)).toEqual(foreign.map(() => undefined));
    await expectQuiet(hub, rpc);

    // The surplus does not hide a loss.
    rpc.hides = () => true;
    await rent(1);
    await expect.poll(() => hub.status().missing).toBe("a rented storage unit");
  });

  test.each([
    ["has", undefined],
    [
      "lacks",
      ({ method, params }) =>
        method === "eth_call" && Number(params[1]) < history["a transfer"].blockNumber
          ? { error: { code: -32000, message: "missing trie node" } }
          : undefined,
    ],
  ])("with --l2-first-block, even after a restart without it, on a node that %s old state", async (_, intercept) => {
    await changeChain();
    const [rpc, start] = [await lossy(undefined, intercept), dataDirectory()];
    const earlier = await start(rpc.url, { ...QUICK, l2FirstBlock: Number(history["a transfer"].blockNumber) });
    await earlier.caughtUp;
    await earlier.stop();
    const hub = await start(rpc.url, QUICK);
    await expectQuiet(hub, rpc);
    expect(hub.fids()).toEqual([2, 3]);

    rpc.hides = () => true;
    await register(newcomer);
    await expect.poll(() => hub.status().missing).toMatch(/^fid 4/);
  });

  test("on a chain whose fids jump, as a fork's do, and through a reorg", async () => {
    await changeChain();
    const rpc = await lossy();
    const hub = await follow(rpc.url, QUICK);
    const id = await chain.client.snapshot();
    await register(newcomer);
    await untilAudited(hub);
    await chain.client.revert({ id });
    await chain.client.setStorageAt({ address: idRegistry.address, index: 1, value: numberToHex(1e8, { size: 32 }) });
    await mine(12);
    await expectQuiet(hub, rpc);
    await register(newcomer);
    await expectQuiet(hub, rpc);
    expect(hub.fids()).toEqual([1, 2, 3, 100_000_001]);
  });
});

describe("with a peer, and no eth_call", () => {
  const recordsOf = async ({ http }) => (await (await fetch(`${http}/v1/status`)).json()).records;

  test("the hub reads again the blocks of the events that the peer has, on Base too", async () => {
    const [box, base] = [quickSandbox(), await startChain(8453)];
    await base.write({ ...tierRegistry, functionName: "purchaseTier", args: [1, 1, 30] });
    await base.client.mine({ blocks: 2 });
    const peer = await box.startHub("peer", ["-l", chain.url, "--base-rpc-url", base.url]);
    const baseRpc = await startLossyRpc(base.url, () => true);
    const omitted = ["a key", "a key's removal", "a rent", "a transfer", "the last fid"].map((name) => history[name]);
    const rpc = await lossy(logsOf(...omitted), withoutCalls);
    const flags = ["-l", rpc.url, "--base-rpc-url", baseRpc.url];
    const alone = await box.startHub("hub", flags);
    await expect.poll(async () => (await fetch(`${alone.http}/readyz`)).status).toBe(200);
    // Five transactions here, of which a registration also rents, and one on Base.
    await expect.poll(async () => (await recordsOf(peer)) - (await recordsOf(alone))).toBe(7);
    await alone.stop();

    rpc.hides = baseRpc.hides = () => false;
    const client = oldSdkClient((await box.startHub("hub", [...flags, "-b", peer.gossip])).grpc);
    await expect.poll(() => rootOf(client)).toBe(await rootOf(oldSdkClient(peer.grpc)));
  });

  test("a peer that lists hundreds of false events costs a few calls", () =>
    withStorage(async (storage) => {
      const rpc = await lossy(undefined, withoutCalls);
      const hub = await quickSandbox().startHub("hub", ["-l", rpc.url]);
      await expect.poll(async () => (await fetch(`${hub.http}/readyz`)).status).toBe(200);
      await storage.mergeChainEvents(
        range(300).map((logIndex) => ({ ...alice.onboarding(1)[0], blockNumber: 3, logIndex })),
      );
      const liar = await startTestPeer(hub, replicaOver(storage));
      onTestFinished(() => liar.gossip.stop());
      rpc.calls.length = 0;
      const startedAt = Date.now();
      await expect.poll(() => liar.sync()).toMatchObject({ isTwoWay: true, theyLack: 300 });
      await expect.poll(() => rpc.count("eth_getLogs")).toBeGreaterThanOrEqual(10);
      await liar.sync();
      const polls = rpc.calls.filter(isForHead).length;
      await expect.poll(() => rpc.calls.filter(isForHead).length).toBeGreaterThan(polls + 6);
      expect(rpc.count("eth_getLogs")).toBeLessThanOrEqual(10 + (Date.now() - startedAt) / 15_000);
    }));
});

test("a peer's message by an unknown key makes the hub ask the contract, and only then search", async () => {
  const rpc = await lossy();
  const hub = await follow(rpc.url, { auditPace: { ...auditPace, roundMs: 3_600_000 } });
  await changeChain();
  // The first round asks for the two counters, and makes three calls for each fid.
  await expect.poll(() => rpc.count("eth_call")).toBe(11);
  const [user, stranger] = [new TestUser(1, 3), new TestUser(1, 4)];
  rpc.hides = () => true;
  await first.addKey(user.key.publicKey);
  await mine();
  await untilRead(hub);

  [rpc.hides, rpc.calls.length] = [() => false, 0];
  await hub.ingest.fromSync([stranger.cast(1).bytes], "peer");
  await expect.poll(() => rpc.count("eth_call")).toBe(1);
  expect(rpc.calls.filter(({ params }) => params?.[0]?.topics?.length > 1)).toEqual([]);
  const cast = user.cast(2);
  await hub.ingest.fromGossip([cast.bytes], "peer");
  await expect.poll(() => hub.storage.messages.bySyncId(messageSyncId(cast))).toBeDefined();
});

describe("doctor", () => {
  async function verdictsOn(urls, box = quickSandbox()) {
    const config = { dataDir: `${box.dir}/hub`, network: 3, ip: "127.0.0.1", rpcPort: 0, gossipPort: 0 };
    const findings = await diagnose({ ...config, l2RpcUrl: String(urls) });
    return findings.filter(({ check }) => check === "rpc").map(({ verdict, summary }) => `${verdict} ${summary}`);
  }
  const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

  test("finds the URL that lacks old logs, by the contract, by a bloom or by a stored event", async () => {
    const [pruned, mute] = [await lossy(isPruned), await lossy(isPruned, withoutCalls)];
    expect(await verdictsOn([chain.url, pruned.url, mute.url])).toEqual(
      matching(/^ok/, /^error .*lacks old logs: the id registry has fid 1/, /^error .*the header of block 1 has logs/),
    );
    expect(pruned.calls.length).toBeLessThan(10);

    const box = quickSandbox();
    const hub = await box.startHub("hub", ["-l", chain.url]);
    await expect.poll(async () => (await fetch(`${hub.http}/readyz`)).status).toBe(200);
    await hub.stop();
    expect(await verdictsOn([chain.url, mute.url], box)).toEqual(matching(/^ok/, /^error .*has stored an event/));
  });

  test("finds a node of OP Mainnet that has no receipts for Farcaster's first blocks", async () => {
    const mainnet = new MadeUpChain(150_000_000, []);
    const node = (receipts) =>
      startRpcProxy(undefined, (call) => (call.method === "eth_getBlockReceipts" && receipts) || mainnet.answer(call));
    const rejection = (message) => ({ error: { code: -32000, message } });
    const answers = [
      undefined,
      rejection("not on this plan"),
      { result: null },
      rejection("pruned history unavailable"),
    ];
    expect(await verdictsOn(await Promise.all(answers.map(node)))).toEqual(
      matching(/^ok/, /^ok/, /^error .*no receipts for block 108864740/, /^error .*no receipts/),
    );
  });
});
