// Gasless keys behind Snapchain, which lists no key message, logs no key event, and counts nonces apart from both.
import { join } from "node:path";
import { getAuthMetadata } from "@farcaster/hub-nodejs";
import { uint32 } from "@lyman/common";
import { Database, Writer } from "@lyman/db";
import { farcasterToUnixTime, Message, MessageType } from "@lyman/protocol";
import { metaKey } from "@lyman/storage/internal/schema/meta.ts";
import { alice, bob, ok, sdkClient } from "@lyman/testing/fixtures";
import { TestUser } from "@lyman/testing/users";
import { expect, test } from "vitest";
import { startNetwork } from "./main-network.ts";
import { listOf, mirrorRig } from "./rig.ts";

/** On the same shard as Alice. */
const carol = new TestUser(3);
const APP = 77;
const ALICE = { fids: listOf([1]) };
const [BY_CUSTODIAN, BY_ITSELF] = [1, 2];

const addKey = (user, number, nonce) =>
  user.sign(MessageType.KEY_ADD, nonce, {
    keyAddBody: { key: Buffer.alloc(32, number), nonce, metadata: Buffer.concat([Buffer.alloc(60), uint32(APP)], 160) },
  });
const removeKey = (user, number, nonce, signatureType) =>
  user.sign(MessageType.KEY_REMOVE, nonce, { keyRemoveBody: { key: Buffer.alloc(32, number), nonce, signatureType } });

async function keysOf({ client }) {
  const { signers, currentUserNonce } = await client.getSignersByFid({ fid: 1 });
  return { keys: signers.filter(({ source }) => source === 2).map(({ key }) => key[0]), nonce: currentUserNonce };
}

/** Alice's nonce is 5, though her only key has nonce 2, and the node has forgotten the events that show why. */
async function startNetworkWithKeys() {
  const network = await startNetwork();
  network.post(addKey(alice, 1, 2), addKey(alice, 2, 3), removeKey(alice, 2, 5, BY_CUSTODIAN));
  network.node.forgetEvents();
  return network;
}

test("the user's nonce is the upstream's and never goes back, on a mirror and on a mirror of it", async () => {
  const { node, post } = await startNetworkWithKeys();
  const rig = mirrorRig(node.address);
  const first = await rig.start(ALICE);
  await first.caughtUp;
  const second = await mirrorRig(first.grpc).start(ALICE);
  for (const [messages, expected] of [
    [[], { keys: [1], nonce: 5 }],
    [[addKey(alice, 3, 6)], { keys: [1, 3], nonce: 6 }],
    [[removeKey(alice, 3, 7, BY_CUSTODIAN)], { keys: [1], nonce: 7 }],
    [[removeKey(alice, 1, 900, BY_ITSELF)], { keys: [], nonce: 7 }],
  ]) {
    post(...messages);
    for (const mirror of [first, second]) await expect.poll(() => keysOf(mirror)).toEqual(expected);
  }
  await first.stop();

  // Another node is a few blocks behind, and a compact state makes the mirror read its lists.
  const lagging = await startNetworkWithKeys();
  const again = await rig.start({ ...ALICE, address: lagging.node.address });
  for (let block = 0; block < 5; block++) lagging.post();
  lagging.post(alice.compactLinks(9, [2]));
  await expect.poll(() => keysOf(again)).toEqual({ keys: [1], nonce: 7 });
  await again.stop();

  const withoutAlice = await rig.start({ fids: listOf([2]), address: lagging.node.address });
  await withoutAlice.caughtUp;
  expect(await keysOf(withoutAlice)).toEqual({ keys: [], nonce: 0 });
});

test("a mirror's database from before nonces were kept gets them at its next start, and only then", async () => {
  const { node } = await startNetworkWithKeys();
  const rig = mirrorRig(node.address);
  async function runOnce() {
    node.calls.length = 0;
    const mirror = await rig.start(ALICE);
    await mirror.caughtUp;
    const { nonce } = await keysOf(mirror);
    await mirror.stop();
    return { nonce, hasCompared: node.calls.includes("getSignersByFid") };
  }
  await runOnce();
  const db = await Database.open(join(rig.box.dir, "mirror/db"));
  await new Writer(db).run((tx) => {
    for (const name of ["hasKeyNonces", "keyNonceOfFid1"]) tx.delete(metaKey(name));
  });
  db.close();
  expect(await runOnce()).toEqual({ nonce: 5, hasCompared: true });
  expect(await runOnce()).toEqual({ nonce: 5, hasCompared: false });
});

test("an app's nonce is asked of the upstream, for callers that may submit", async () => {
  const { node, post } = await startNetworkWithKeys();
  const mirror = await mirrorRig(node.address).start(ALICE, { rpcAuth: ["app:secret"] });
  await mirror.caughtUp;
  // Carol is not mirrored, but her key moves the app's nonce.
  post(addKey(carol, 4, 1), removeKey(carol, 4, 12, BY_ITSELF));
  const request = { fid: 1, requesterFids: [APP, 78] };
  const auth = getAuthMetadata("app", "secret");
  expect(await ok(sdkClient(mirror.grpc).getSignersByFid(request, auth))).toMatchObject({
    currentUserNonce: 5,
    gaslessSignerCount: 1,
    requesterFidNonces: { [APP]: 12, 78: 0 },
  });
  await expect(mirror.client.getSignersByFid(request)).rejects.toMatchObject({ errCode: "unauthenticated" });

  node.stop();
  expect((await sdkClient(mirror.grpc).getSignersByFid(request, auth)).error.errCode).toMatch(/^unavailable/);
  expect(await keysOf(mirror)).toEqual({ keys: [1], nonce: 5 });
});

test("a live key event is applied as it comes, with no comparison", async () => {
  const { node, post } = await startNetworkWithKeys();
  const mirror = await mirrorRig(node.address).start(ALICE);
  await mirror.caughtUp;
  await expect.poll(() => node.calls.filter((call) => call === "subscribe")).toHaveLength(2);
  node.calls.length = 0;
  post(alice.cast(1), addKey(alice, 3, 6), removeKey(alice, 1, 7, BY_CUSTODIAN), alice.cast(2));
  await expect.poll(() => keysOf(mirror)).toEqual({ keys: [3], nonce: 7 });
  expect(node.calls.filter((call) => call !== "getEvents" && call !== "getInfo")).toEqual([]);
});

test.each([
  { blocks: "has the blocks", keepsBlocks: true, compared: [1] },
  { blocks: "has pruned the blocks", keepsBlocks: false, compared: [1, 3] },
])("keys that changed while the mirror was away are found, if the node $blocks", async ({ keepsBlocks, compared }) => {
  const { node, post } = await startNetworkWithKeys();
  const [rig, fids] = [mirrorRig(node.address), listOf([1, 2, 3])];
  const before = await rig.start({ fids });
  await before.caughtUp;
  post(alice.cast(1), addKey(alice, 3, 6));
  await expect.poll(() => keysOf(before)).toEqual({ keys: [1, 3], nonce: 6 });
  await before.stop();

  post(removeKey(alice, 1, 7, BY_CUSTODIAN), removeKey(alice, 3, 1, BY_ITSELF));
  post(addKey(alice, 4, 8));
  post(carol.cast(1), bob.cast(1));
  node.keepsBlocks = keepsBlocks;
  const listed = new Set();
  node.hides = ({ data }) => void listed.add(data.fid);
  const mirror = await rig.start({ fids });
  await mirror.caughtUp;
  expect(await keysOf(mirror)).toEqual({ keys: [4], nonce: 8 });
  expect([...listed].sort()).toEqual(compared);
  // Only the block has the signed message, which an export and the mirror's subscribers need.
  const { messages } = await mirror.client.exportMessages({ fids: ALICE.fids });
  expect(messages.some((bytes) => Message.decode(bytes).data.keyAddBody)).toBe(keepsBlocks);
});

test("a key's expiry is not put later than the node puts it", async () => {
  const { node, post } = await startNetwork();
  const mirror = await mirrorRig(node.address).start(ALICE);
  await mirror.caughtUp;
  const user = new TestUser(1, 1);
  const signer = user.key.publicKey;
  post(
    user.sign(MessageType.KEY_ADD, 1000, {
      keyAddBody: { key: signer, nonce: 1, ttl: 900, metadata: Buffer.alloc(160) },
    }),
  );
  for (const [index, [time, lastUse]] of [
    [1300, 1000],
    [1301, 1301],
    [1400, 1301],
  ].entries()) {
    post(user.cast(time));
    await expect.poll(async () => (await mirror.client.getCastsByFid({ fid: 1 })).messages).toHaveLength(index + 1);
    expect((await mirror.client.getSigner({ fid: 1, signer })).signer.expiresAt).toBe(
      farcasterToUnixTime(lastUse) + 900,
    );
  }
});
