import * as sdk from "@farcaster/hub-nodejs";
import {
  adminClient,
  ok,
  oldSdkClient,
  outcome,
  quickSandbox,
  rootOf,
  sandbox,
  sdkClient,
} from "@lyman/testing/fixtures";
import { TestUser } from "@lyman/testing/users";
import { Wallet } from "@lyman/testing/wallet";
import { startDevnet } from "lyman/devnet";
import { expect, onTestFinished, test } from "vitest";

const rootsOf = (hubs) => Promise.all(hubs.map(({ oldClient }) => rootOf(oldClient)));
const withClients = (hub) => ({ ...hub, client: sdkClient(hub.grpc), oldClient: oldSdkClient(hub.grpc) });
const untilRootsMatch = (hubs) => expect.poll(async () => new Set(await rootsOf(hubs)).size).toBe(1);

test("from the chain to three hubs, through a key's removal and a restart", async () => {
  const devnet = await startDevnet({ hubs: 1, accounts: 0 });
  onTestFinished(() => devnet.stop());
  const box = sandbox();
  const start = async (name, ...bootstrap) =>
    withClients(await box.startHub(name, ["-l", devnet.chain.url, ...bootstrap.flatMap((address) => ["-b", address])]));
  const a = await start("a");
  const b = await start("b", a.gossip);

  const wallet = new Wallet(devnet, 0);
  const fid = await wallet.register();
  const signers = [1, 2].map((byte) => new sdk.NobleEd25519Signer(new Uint8Array(32).fill(byte)));
  const keys = await Promise.all(signers.map((signer) => ok(signer.getSignerKey())));
  for (const key of keys) await wallet.addKey(key);
  await expect.poll(() => outcome(a.client.getOnChainSigner({ fid, signer: keys[1] }))).toBe("ok");

  const castBy = (signer, text) => ok(sdk.makeCastAdd(sdk.CastAddBody.create({ text }), { fid, network: 3 }, signer));
  const [doomed, kept] = [await castBy(signers[0], "doomed"), await castBy(signers[1], "kept")];
  const lookUp = (hubs, { hash }) => Promise.all(hubs.map(({ client }) => outcome(client.getCast({ fid, hash }))));
  for (const cast of [doomed, kept]) await ok(a.client.submitMessage(cast));
  await expect.poll(() => lookUp([b], doomed)).toEqual(["ok"]);
  expect(sdk.Message.toJSON(await ok(b.client.getCast({ fid, hash: doomed.hash })))).toEqual(
    sdk.Message.toJSON(doomed),
  );

  const c = await start("c", b.gossip.replace(/\/p2p\/.*/, ""));
  await untilRootsMatch([a, b, c]);
  expect(await lookUp([c], doomed)).toEqual(["ok"]);

  await wallet.removeKey(keys[0]);
  await expect.poll(() => lookUp([a, b, c], doomed)).toEqual(["not_found", "not_found", "not_found"]);
  expect(await outcome(c.client.submitMessage(doomed))).toBe("bad_request.unknown_signer");
  await untilRootsMatch([a, b, c]);
  const roots = await rootsOf([a, b, c]);

  const exits = await Promise.all([a.stop("SIGINT"), b.stop("SIGTERM"), c.stop("SIGKILL")]);
  expect(exits.slice(0, 2)).toMatchObject(Array(2).fill({ code: 0, stderr: "" }));
  // With no peers and no chain, so that what they show is what they kept.
  const restarted = await Promise.all(["a", "b", "c"].map(async (name) => withClients(await box.startHub(name))));
  expect(await rootsOf(restarted)).toEqual(roots);
  expect(await lookUp(restarted, kept)).toEqual(["ok", "ok", "ok"]);
  expect(restarted.map(({ peerId }) => peerId)).toEqual([a.peerId, b.peerId, c.peerId]);
});

test("sync runs both ways, repeats by itself, and reports how far apart two hubs are", async () => {
  const box = quickSandbox();
  const [alice, bob] = [new TestUser(1), new TestUser(2)];
  const onboard = async (hub, user) => {
    const admin = await adminClient(hub.admin);
    for (const event of user.onboarding()) await ok(admin.submitOnChainEvent(event));
  };
  const post = (hub, message) => ok(hub.client.submitMessage(sdk.Message.decode(message.bytes)));
  const holds = (hub, { data, hash }) => outcome(hub.client.getCast({ fid: data.fid, hash }));

  // Each posts alone first, so that gossip has no part in it.
  const a = withClients(await box.startHub("a"));
  const loner = withClients(await box.startHub("b"));
  for (const [hub, time] of [
    [a, 1],
    [loner, 2],
  ]) {
    await onboard(hub, alice);
    await post(hub, alice.cast(time));
  }
  await loner.stop();
  const b = withClients(await box.startHub("b", ["-b", a.gossip]));
  await expect.poll(() => Promise.all([holds(a, alice.cast(2)), holds(b, alice.cast(1))])).toEqual(["ok", "ok"]);

  await onboard(a, bob);
  const statusAtB = async () => (await ok(b.oldClient.getSyncStatus({}))).syncStatus;
  expect(await statusAtB()).toMatchObject([{ peerId: a.peerId, inSync: "false", theirMessages: 8, ourMessages: 5 }]);
  await onboard(b, bob);
  expect(await statusAtB()).toMatchObject([{ inSync: "true", lastBadSync: -1 }]);

  // A tombstone that only B's key removal clears: A's copy of the cast can then come back only by a later sync.
  const secondKey = new TestUser(2, 1);
  await post(a, bob.cast(3));
  await expect.poll(() => holds(b, bob.cast(3))).toBe("ok");
  const adminB = await adminClient(b.admin);
  await ok(adminB.submitOnChainEvent(secondKey.addKey()));
  await post(b, secondKey.removeCast(4, bob.cast(3).hash));
  expect(await holds(b, bob.cast(3))).toBe("not_found");
  await ok(adminB.submitOnChainEvent(secondKey.removeKey()));
  await expect.poll(() => holds(b, bob.cast(3))).toBe("ok");

  expect((await ok(b.oldClient.getCurrentPeers({}))).contacts[0].rpcAddress.port).toBe(Number(a.grpc.split(":")[1]));
  expect(await outcome(b.oldClient.forceSync({ peerId: a.peerId }))).toBe("ok");
  expect(await outcome(b.oldClient.forceSync({ peerId: "nobody" }))).toBe("bad_request");
  expect(await ok(b.oldClient.stopSync({}))).toMatchObject({ isSyncing: false, engineStarted: true });
});
