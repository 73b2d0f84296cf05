import * as sdk from "@farcaster/hub-nodejs";
import { connectChain, resolveName, UNIVERSAL_RESOLVER } from "@lyman/chain";
import { toHex } from "@lyman/common";
import { TestUniversalResolver } from "@lyman/devnet/testing";
import { recheckNamesIfDue } from "@lyman/hub/internal/jobs/recheck-names.ts";
import { adminService, toFarcasterTime } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import {
  alice,
  bob,
  ok,
  outcome,
  quickSandbox,
  range,
  rootOf,
  sandbox,
  sdkClient,
  startKnownHub,
  toSdk,
} from "@lyman/testing/fixtures";
import { startFnameServer } from "@lyman/testing/fname-server";
import { startChain } from "@lyman/testing/other-chains";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { withStorage } from "@lyman/testing/storage";
import { silentLogger } from "@lyman/testing/users";
import { namehash, numberToHex, pad, toFunctionSelector } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { describe, expect, test } from "vitest";

const { USERNAME } = sdk.UserDataType;
const holderOf = async (client, name) => (await client.getUsernameProof({ name: Buffer.from(name) })).unwrapOr({}).fid;
const usernameOf = async (client, { fid }) =>
  (await client.getUserData({ fid, userDataType: USERNAME })).unwrapOr({}).data?.userDataBody.value;
const reasonFor = async (client, message) => (await client.submitMessage(toSdk(message))).error?.message;

describe("fnames", () => {
  test("the hub follows the registry, passes over forgeries, and resumes at its cursor", async () => {
    const registry = await startFnameServer();
    await registry.transfer("forged", 1, { signer: privateKeyToAccount(generatePrivateKey()) });
    for (const n of range(104)) await registry.transfer(`user${n}`, n);
    const flags = ["--fname-server-url", registry.url];
    const hub = await startKnownHub(flags, sandbox());
    await expect.poll(() => holderOf(hub.client, "user104")).toBe(104);
    expect(await holderOf(hub.client, "forged")).toBeUndefined();
    const reply = await fetch(`${hub.http}/v1/userNameProofByName?name=user2`).then((response) => response.json());
    expect(reply).toMatchObject({ name: "user2", fid: 2, type: "USERNAME_TYPE_FNAME" });

    await hub.stop("SIGKILL");
    registry.failing = "all";
    await registry.transfer("late", 1);
    registry.polls.length = 0;
    const client = sdkClient((await hub.box.startHub("hub", flags)).grpc);
    await expect.poll(() => registry.polls.slice(0, 2)).toEqual([105, 105]);
    registry.failing = undefined;
    await expect.poll(() => holderOf(client, "late")).toBe(1);
  });

  test("a username that comes before its proof is asked for by name, and goes when the name does", async () => {
    const registry = await startFnameServer();
    registry.failing = "polls";
    const { client, oldClient, admin, post } = await startKnownHub(["--fname-server-url", registry.url]);
    const emptyRoot = await rootOf(oldClient);
    expect(await reasonFor(client, alice.setProfile(1, "ada", USERNAME))).toBe("the fname ada is not registered");
    await registry.transfer("ada", 1);
    await post(alice.setProfile(1, "ada", USERNAME));
    expect(await reasonFor(client, bob.setProfile(1, "ada", USERNAME))).toBe("the name ada belongs to fid 1");
    const proof = await ok(client.getUsernameProof({ name: Buffer.from("ada") }));

    registry.failing = "all";
    expect(await outcome(client.submitMessage(toSdk(bob.setProfile(1, "ada", USERNAME))))).toBe(
      "unavailable.network_failure",
    );
    expect(await usernameOf(client, alice)).toBe("ada");

    registry.failing = undefined;
    await registry.transfer("ada", 2);
    await post(bob.setProfile(1, "ada", USERNAME));
    expect([await usernameOf(client, alice), await usernameOf(client, bob)]).toEqual([undefined, "ada"]);
    await registry.transfer("ada", 0);
    await expect.poll(() => usernameOf(client, bob)).toBeUndefined();
    // The release is a tombstone: it keeps the old proof out, and is not in the trie.
    const adminCalls = connect(adminService, admin);
    await expect(adminCalls.submitUserNameProof(proof)).rejects.toThrow("a later proof");
    adminCalls.close();
    expect([await holderOf(client, "ada"), await rootOf(oldClient)]).toEqual([undefined, emptyRoot]);
  });
});

test("a peer that has an fname which the registry's feed left out makes the hub ask for it by name", async () => {
  const [registry, box] = [await startFnameServer(), quickSandbox()];
  await registry.transfer("ada", 1);
  await registry.transfer("bob", 2);
  const peer = await box.startHub("peer", ["--fname-server-url", registry.url]);
  const peerClient = sdkClient(peer.grpc);
  await expect.poll(() => holderOf(peerClient, "bob")).toBe(2);

  registry.omitted = "ada";
  const hub = await box.startHub("hub", ["--fname-server-url", registry.url, "-b", peer.gossip]);
  await expect.poll(() => hub.output.stdout).toContain("read an fname transfer that a peer had");
  expect(await holderOf(sdkClient(hub.grpc), "ada")).toBe(1);
});

describe("the daily check of ENS names", () => {
  const [HOUR, PROVED_AT] = [3_600_000, toFarcasterTime(Date.now()) - 60];
  const word = (address) => ({ result: pad(toHex(address)) });
  const ELSEWHERE = word(bob.custodyAddress);

  /** A hub's storage with a proof of ada.eth, and a node whose resolver gives `node.answer`. */
  function withProof(node, work) {
    return withStorage(async (storage) => {
      await storage.mergeChainEvents(alice.onboarding(1));
      expect(await storage.mergeMessages([alice.prove(PROVED_AT, "ada.eth")])).toEqual([undefined]);
      const url = await startRpcProxy(undefined, ({ method, params }) => {
        const timestamp = numberToHex(Math.floor((Date.now() - (node.lagMs ?? 0)) / 1000));
        const results = { eth_syncing: false, eth_getBlockByNumber: { number: "0x1", timestamp } };
        const headers = { date: new Date(Date.now() + (node.dateAheadMs ?? 0)).toUTCString() };
        if (method !== "eth_call") return { result: results[method] ?? "0x1", headers };
        const isForAddress = params[0].data.startsWith(toFunctionSelector("addr(bytes32)"));
        return isForAddress ? (params[1] !== "latest" && node.answerAtHead) || node.answer : word(Buffer.alloc(20, 7));
      });
      const sources = { chains: new Map([[1, await connectChain(url, 1, silentLogger)]]) };
      const lines = [];
      const logger = { ...silentLogger, info: (fields) => lines.push(fields) };
      const { signal } = new AbortController();
      async function isKeptAt(now) {
        await recheckNamesIfDue({ storage, sources, clock: () => now, logger, signal });
        return !!storage.names.proof(Buffer.from("ada.eth"));
      }
      await work(isKeptAt, lines);
    });
  }

  test.each([
    ["reverts", { answer: { error: { code: 3, message: "execution reverted" } } }],
    ["gives an empty answer", { answer: { result: "0x" } }],
    ["has a head that is older than the proof", { answer: ELSEWHERE, lagMs: 600_000 }],
    ["has a head that is hours old", { answer: ELSEWHERE, dateAheadMs: 5 * HOUR }],
    ["disagrees with its own head", { answer: ELSEWHERE, answerAtHead: word(alice.custodyAddress) }],
  ])("keeps a proof if the node %s", (_, node) =>
    withProof(node, async (isKeptAt) => expect(await isKeptAt(Date.now())).toBe(true)),
  );

  test.each([
    ["another address", ELSEWHERE, { toOtherAddress: 1, toNoAddress: 0 }],
    ["the zero address", word(Buffer.alloc(20)), { toOtherAddress: 0, toNoAddress: 1 }],
  ])("revokes a proof whose name points to %s, and logs why", (_, answer, reasons) =>
    withProof({ answer }, async (isKeptAt, lines) => {
      expect(await isKeptAt(Date.now())).toBe(false);
      expect(lines).toContainEqual({ revoked: 1, ...reasons });
    }),
  );

  test("waits a day, but not for a clock that was a year ahead", () => {
    const node = { answer: word(alice.custodyAddress) };
    return withProof(node, async (isKeptAt) => {
      const nextYear = Date.now() + 365 * 24 * HOUR;
      await isKeptAt(nextYear);
      node.answer = ELSEWHERE;
      expect([await isKeptAt(nextYear + 23 * HOUR), await isKeptAt(Date.now())]).toEqual([true, false]);
    });
  });
});

describe("ENS names", () => {
  test.each([
    ["ada.eth", 1, "-m", sdk.UserNameType.USERNAME_TYPE_ENS_L1],
    ["ada.base.eth", 8453, "--base-rpc-url", sdk.UserNameType.USERNAME_TYPE_BASENAME],
  ])(
    "%s is proved by an address of the fid, and goes when the fid loses that address",
    async (name, chainId, flag, type) => {
      const chain = await startChain(chainId);
      const { client, adminCalls, post } = await startKnownHub([flag, chain.url]);
      const proof = alice.prove(1, name, alice.custodyAddress, type);
      expect(await reasonFor(client, proof)).toBe(`${name} resolves to no address`);
      await chain.setName(name, toHex(alice.custodyAddress));
      expect(await reasonFor(client, bob.prove(1, name, bob.custodyAddress, type))).toMatch("not to the proof's owner");
      expect(await reasonFor(client, bob.prove(1, name, alice.custodyAddress, type))).toMatch("neither the custody");
      expect(await reasonFor(client, alice.setProfile(1, name, USERNAME))).toMatch("send a username proof");

      await post(proof, alice.setProfile(1, name, USERNAME));
      expect([await holderOf(client, name), await usernameOf(client, alice)]).toEqual([1, name]);
      await ok(adminCalls.submitOnChainEvent(alice.transferTo(Buffer.alloc(20, 9), 10)));
      expect([await holderOf(client, name), await usernameOf(client, alice)]).toEqual([undefined, undefined]);
    },
  );

  test("without a source, the refusal names the flag", async () => {
    const { client } = await startKnownHub();
    expect(await reasonFor(client, alice.prove(1, "ada.eth"))).toMatch("-m (--eth-mainnet-rpc-url)");
    expect(await reasonFor(client, alice.prove(1, "ada.base.eth", undefined, 3))).toMatch("--base-rpc-url");
    expect(await reasonFor(client, alice.setProfile(1, "ada", USERNAME))).toMatch("--fname-server-url");
  });

  test("each day names are resolved again, and only an answer revokes one", async () => {
    const chain = await startChain(1);
    let intercept = () => undefined;
    const url = await startRpcProxy(
      () => chain.url,
      (call) => intercept(call),
    );
    const hub = await startKnownHub(["-m", url]);
    for (const [user, name] of [
      [alice, "ada.eth"],
      [bob, "bob.eth"],
    ]) {
      await chain.setName(name, toHex(user.custodyAddress));
      await hub.post(user.prove(1, name), user.setProfile(1, name, USERNAME));
    }
    await chain.setName("ada.eth", toHex(bob.custodyAddress));
    await hub.stop();

    /** Restarts the hub with its clock moved on, and waits for the check. */
    async function namesAfter(hours) {
      const later = `data:text/javascript,const now = Date.now; Date.now = () => now() + ${hours} * 3600e3`;
      const restarted = await hub.box.startHub("hub", ["-m", url], ["--import", later]);
      await expect.poll(() => restarted.output.stdout).toMatch("checked ENS names again");
      const client = sdkClient(restarted.grpc);
      const names = [await holderOf(client, "ada.eth"), await usernameOf(client, alice), await usernameOf(client, bob)];
      await restarted.stop();
      return names;
    }
    const failures = [
      ({ method }) => (method === "eth_call" ? { error: { code: -32005, message: "limit exceeded" } } : undefined),
      // The registry answers, and the resolver's answer is lost.
      ({ method, params }) =>
        method === "eth_call" && params[0].data.startsWith(toFunctionSelector("addr(bytes32)"))
          ? { result: null }
          : undefined,
      ({ method }) => (method === "eth_syncing" ? { result: { currentBlock: "0x1" } } : undefined),
    ];
    for (const [index, failure] of failures.entries()) {
      intercept = failure;
      expect(await namesAfter(25 + 2 * index)).toEqual([1, "ada.eth", "bob.eth"]);
    }
    intercept = () => undefined;
    expect(await namesAfter(31)).toEqual([undefined, undefined, "bob.eth"]);
  });
});

test("a name that only the Universal Resolver knows is resolved, and an offchain one is neither resolved nor lost", async () => {
  const ethereum = await startChain(1);
  await ethereum.client.setCode({ address: UNIVERSAL_RESOLVER, bytecode: TestUniversalResolver });
  const setName = (name, address) =>
    ethereum.write({ address: UNIVERSAL_RESOLVER, functionName: "setAddr", args: [namehash(name), address] });
  await setName("moved.eth", toHex(alice.custodyAddress));
  await setName("offchain.eth", pad("0x1", { size: 20 }));
  const [rpc] = (await connectChain(ethereum.url, 1, silentLogger)).reached;
  const resolved = await Promise.all(["moved.eth", "offchain.eth", "free.eth"].map((name) => resolveName(rpc, name)));
  expect(resolved).toEqual([alice.custodyAddress, undefined, null]);
});
