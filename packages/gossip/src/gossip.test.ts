import { createHash } from "node:crypto";
import { noise } from "@chainsafe/libp2p-noise";
import { gossipsub } from "@libp2p/gossipsub";
import { identify } from "@libp2p/identify";
import { mplex } from "@libp2p/mplex";
import { tcp } from "@libp2p/tcp";
import {
  ContactInfoContentBody,
  encode,
  GossipMessage,
  hash160,
  OpaqueGossipMessage,
  OpaqueMessage,
  toFarcasterTime,
} from "@lyman/protocol";
import { startTcpProxy } from "@lyman/testing/tcp-proxy";
import { silentLogger, TestUser } from "@lyman/testing/users";
import { multiaddr } from "@multiformats/multiaddr";
import { createLibp2p } from "libp2p";
import { describe, expect, onTestFinished, test } from "vitest";
import { createIdentity } from "./identity.ts";
import { Gossip, parsePeering } from "./index.ts";
import { payloadIds } from "./payloads.ts";
import { addressInfo, rpcEndpoint, signContactInfo, verifyContactInfo } from "./peers/contact-info.ts";

const PRIMARY = "f_network_3_primary";
const alice = new TestUser(1);
const withoutPeerId = (address) => address.replace(/\/p2p\/.*/, "");

async function startGossip({ port = 0, identity = undefined, isValid = (_) => true, ...peering } = {}) {
  identity ??= await createIdentity();
  const [received, warnings] = [[], []];
  const logger = { ...silentLogger, warn: (fields) => warnings.push(fields) };
  const options = { identity, network: 3, ip: "127.0.0.1", port, appVersion: "1", clock: Date.now, logger };
  const gossip = await Gossip.listen({ ...options, peering: parsePeering(peering) });
  onTestFinished(() => gossip.stop());
  gossip.join({
    rpcPort: 1234,
    async receive(messages) {
      received.push(messages);
      return messages.some(isValid);
    },
    peerReachable: () => {},
    messageCount: async () => 7,
  });
  return { gossip, received, warnings, identity, peerId: identity.peerId, address: gossip.address };
}

const peersOf = ({ gossip }) => [...gossip.reachablePeers().keys()];
const untilPeered = (a, b) =>
  expect.poll(() => peersOf(a).includes(b.peerId) && peersOf(b).includes(a.peerId)).toBe(true);

/** A peer that speaks mplex only, as Hubble does, and publishes whatever the test likes. */
async function startHubbleLike(address) {
  const msgIdFn = ({ data }) => createHash("sha256").update(data).digest();
  const node = await createLibp2p({
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [mplex()],
    services: { identify: identify(), pubsub: gossipsub({ msgIdFn }) },
  });
  onTestFinished(() => node.stop());
  const { pubsub } = node.services;
  const heard = [];
  pubsub.addEventListener("message", ({ detail }) => heard.push(GossipMessage.decode(Buffer.from(detail.data))));
  for (const topic of [PRIMARY, "f_network_3_contact_info"]) pubsub.subscribe(topic);
  await node.dial(multiaddr(address));
  await expect
    .poll(() => heard.some((payload) => payload.contactInfoContent) && pubsub.getMeshPeers(PRIMARY).length)
    .toBe(1);

  const peerId = Buffer.from(node.peerId.toMultihash().bytes);
  const publish = (fields) => {
    const payload = { topics: [PRIMARY], peerId, version: 1, timestamp: toFarcasterTime(Date.now()), ...fields };
    return pubsub.publish(PRIMARY, encode(OpaqueGossipMessage, payload));
  };
  return { heard, publish };
}

test.each([
  ["with", (address) => address],
  ["without", withoutPeerId],
])("hubs peer through a bootstrap address %s a peer id, and learn each other's gRPC address", async (_, shape) => {
  const a = await startGossip();
  const b = await startGossip({ bootstrap: [shape(a.address)] });
  await untilPeered(a, b);
  expect(a.gossip.reachablePeers().get(b.peerId)).toBe("127.0.0.1:1234");
  b.gossip.publish([alice.cast(1)]);
  await expect.poll(() => a.received).toEqual([[alice.cast(1).bytes]]);
});

test("a bootstrap peer is dialled until it is up, and again after it restarts as someone else", async () => {
  const probe = await startGossip();
  const address = withoutPeerId(probe.address);
  const port = Number(address.split("/").at(-1));
  await probe.gossip.stop();

  const b = await startGossip({ bootstrap: [address] });
  await expect.poll(() => b.warnings).toHaveLength(1);
  const first = await startGossip({ port });
  await untilPeered(first, b);
  await first.gossip.stop();
  await untilPeered(await startGossip({ port }), b);
});

test("the allow and deny lists gate both directions, and deny wins", async () => {
  const [friend, foe, stranger] = await Promise.all([createIdentity(), createIdentity(), createIdentity()]);
  const lists = { allowedPeers: [friend.peerId, foe.peerId], deniedPeers: [foe.peerId] };
  const listening = await Promise.all([friend, foe, stranger].map((identity) => startGossip({ identity })));
  const dialler = await startGossip({ ...lists, bootstrap: listening.map(({ address }) => withoutPeerId(address)) });
  await expect.poll(() => [peersOf(dialler), dialler.warnings.length]).toEqual([[friend.peerId], 2]);
  await Promise.all([dialler, ...listening].map(({ gossip }) => gossip.stop()));

  const gated = await startGossip(lists);
  const dialling = await Promise.all(
    [friend, foe, stranger].map((identity) => startGossip({ identity, bootstrap: [gated.address] })),
  );
  await expect
    .poll(() => [peersOf(gated), dialling.map(({ warnings }) => warnings.length)])
    .toEqual([[friend.peerId], [0, 1, 1]]);
});

test("what we publish has Hubble's shape: signed contact info, bare messages, and bundles of at most 256", async () => {
  const hub = await startGossip();
  const { heard } = await startHubbleLike(hub.address);
  const { body, signer, dataBytes } = heard[0].contactInfoContent;
  expect(body).toMatchObject({ hubVersion: "2025.2.19", network: 3, count: 7, rpcAddress: { port: 1234, family: 4 } });
  expect([signer, dataBytes]).toEqual([hub.identity.signer.publicKey, encode(ContactInfoContentBody, body)]);

  const casts = Array.from({ length: 257 }, (_, n) => alice.cast(n));
  hub.gossip.publish(casts);
  expect(hub.gossip.queueDepth).toBe(257);
  await expect.poll(() => hub.gossip.queueDepth).toBe(0);
  await expect.poll(() => heard.find((payload) => payload.message)?.message.hash).toEqual(casts[256].hash);
  await expect.poll(() => heard.some((payload) => payload.messageBundle)).toBe(true);
  const { messageBundle, ...envelope } = heard.find((payload) => payload.messageBundle);
  const hashes = casts.slice(0, 256).map(({ hash }) => hash);
  expect(messageBundle.messages.map(({ hash }) => hash)).toEqual(hashes);
  expect(messageBundle.hash).toEqual(hash160(Buffer.concat(hashes)));
  expect(envelope).toMatchObject({ topics: [PRIMARY], version: 1, peerId: hub.identity.multihash });
});

test("gossip is merged and forwarded by Hubble's rules", async () => {
  const [rejected, old, future, noTopic, badVersion, badPeer, good] = [1, 2, 3, 4, 5, 6, 7].map((n) => alice.cast(n));
  const hub = await startGossip({ isValid: (bytes) => !bytes.equals(rejected.bytes) });
  const [sender, listener] = await Promise.all([startHubbleLike(hub.address), startHubbleLike(hub.address)]);
  const now = toFarcasterTime(Date.now());
  for (const fields of [
    { message: rejected.bytes },
    { message: old.bytes, timestamp: now - 400 },
    { message: future.bytes, timestamp: now + 900 },
    { message: noTopic.bytes, topics: [] },
    { message: badVersion.bytes, version: 2 },
    { message: badPeer.bytes, peerId: Buffer.of(1) },
    { messageBundle: { hash: Buffer.alloc(20), messages: Array(257).fill(good.bytes) } },
  ]) {
    await sender.publish(fields);
  }
  await expect.poll(() => hub.received).toHaveLength(2);
  await sender.publish({ message: good.bytes });

  const forwarded = () => listener.heard.filter((payload) => !payload.contactInfoContent);
  await expect.poll(() => forwarded().map((payload) => payload.message?.hash)).toEqual([good.hash]);
  expect(new Set(hub.received.flat())).toEqual(new Set([rejected.bytes, old.bytes, good.bytes]));
});

test("what would shut a Hubble down reaches Lyman hubs only, whether it is published or forwarded", async () => {
  const hub = await startGossip();
  const other = await startGossip({ bootstrap: [hub.address] });
  await untilPeered(hub, other);
  const [sender, hubble] = await Promise.all([startHubbleLike(hub.address), startHubbleLike(hub.address)]);
  const withoutData = encode(OpaqueMessage, { ...OpaqueMessage.decode(alice.cast(9).bytes), data: Buffer.of() });
  const [casts, loans] = [[1, 2].map((time) => alice.cast(time)), [1, 2, 3].map((time) => alice.lend(time, 2, 1))];

  hub.gossip.publish([loans[0], casts[0]]);
  await sender.publish({ message: loans[1].bytes });
  await sender.publish({ messageBundle: { hash: Buffer.alloc(20, 1), messages: [withoutData] } });
  await sender.publish({ messageBundle: { hash: Buffer.alloc(20, 2), messages: [loans[2].bytes, casts[1].bytes] } });

  const all = [withoutData, ...[...casts, ...loans].map(({ bytes }) => bytes)];
  await expect.poll(() => new Set(other.received.flat())).toEqual(new Set(all));
  const heard = () => hubble.heard.flatMap(({ message, messageBundle }) => message ?? messageBundle?.messages ?? []);
  await expect.poll(() => heard().map(({ hash }) => hash)).toEqual(casts.map(({ hash }) => hash));
});

test("gossip that falsely states a message's hash does not keep the real one out", async () => {
  const [real, inBundle] = [alice.cast(1), alice.cast(2)];
  const hub = await startGossip({ isValid: (bytes) => bytes.equals(real.bytes) });
  const peer = await startHubbleLike(hub.address);
  const forged = encode(OpaqueMessage, { ...OpaqueMessage.decode(real.bytes), signature: Buffer.alloc(64) });
  await peer.publish({ message: forged });
  await peer.publish({ messageBundle: { hash: real.hash, messages: [inBundle.bytes] } });
  await expect.poll(() => hub.received).toHaveLength(2);
  await peer.publish({ message: real.bytes });
  await expect.poll(() => hub.received[2]).toEqual([real.bytes]);
});

test("only a connected peer can prove itself, to that hub alone, and once for each proof", async () => {
  const [a, stranger] = [await startGossip(), await startGossip()];
  const b = await startGossip({ bootstrap: [a.address] });
  await untilPeered(a, b);
  const admit = (proof) => () => a.gossip.proofs.admit(proof);
  const proof = b.gossip.proofs.proveTo(a.peerId);
  expect(admit({ ...proof, time: proof.time + 1 })).toThrow("must start with a proof");
  expect(admit(b.gossip.proofs.proveTo(stranger.peerId))).toThrow("must start with a proof");
  expect(admit(stranger.gossip.proofs.proveTo(a.peerId))).toThrow("not one of this hub's gossip peers");
  expect(admit(proof)()).toBe(b.peerId);
  expect(admit(proof)).toThrow("has been used");
});

test("a message's gossip id is its hash, as in Hubble", () => {
  const payloadId = payloadIds();
  const payload = (version) =>
    encode(OpaqueGossipMessage, OpaqueGossipMessage.create({ message: alice.cast(1).bytes, version }));
  expect(payloadId(payload(1), true)).toEqual(alice.cast(1).hash);
  expect(payloadId(payload(0), true)).toEqual(createHash("sha256").update(payload(0)).digest());
});

describe("contact info", async () => {
  const [owner, other] = [await createIdentity(), await createIdentity()];
  const now = 1_800_000_000_000;
  const address = addressInfo("192.0.2.1", 2283);
  const body = ContactInfoContentBody.create({
    gossipAddress: address,
    rpcAddress: address,
    network: 3,
    timestamp: now,
  });
  const signed = (changes, signer = owner.signer) => signContactInfo({ ...body, ...changes }, signer);
  const verify = (content) => verifyContactInfo(content, owner.peerId, 3, now);

  test("holds with or without data_bytes", () => {
    expect(verify(signed({})).body).toEqual(body);
    expect(verify({ ...signed({}), dataBytes: undefined }).body).toEqual(body);
  });

  test.each([
    ["another peer's signature", signed({}, other.signer)],
    ["a changed body", { ...signed({}), dataBytes: undefined, body: { ...body, count: 1 } }],
    ["no body", { ...signed({}), dataBytes: undefined, body: undefined }],
    ["another network", signed({ network: 1 })],
    ["an age over an hour", signed({ timestamp: now - 3_600_001 })],
    ["a name that is no host name", signed({ rpcAddress: { ...address, dnsName: "unix:/run/x" } })],
  ])("is ignored with %s", (_, content) => {
    expect(verify(content)).toBeUndefined();
  });

  test.each([
    [{ address: "192.0.2.1" }, "192.0.2.1:2283"],
    [{ address: "0.0.0.0" }, "198.51.100.1:2283"],
    [{ address: "127.0.0.1" }, "198.51.100.1:2283"],
    [{ address: "2001:db8::1" }, "[2001:db8::1]:2283"],
    [{ dnsName: "localhost" }, "198.51.100.1:2283"],
    [{ dnsName: "hub.example" }, "hub.example:2283"],
  ])("%o from a remote peer is dialled as %s", (fields, expected) => {
    expect(rpcEndpoint({ rpcAddress: { ...address, ...fields } }, "198.51.100.1")).toBe(expected);
  });
});

// Only Linux has all of 127.0.0.0/8 without set-up.
test.runIf(process.platform === "linux")("fifteen peers behind one address all hear gossip", async () => {
  const hub = await startGossip();
  const nat = await startTcpProxy(/tcp\/(\d+)/.exec(hub.address)[1], "127.0.0.3");
  onTestFinished(nat.close);
  const behindNat = { bootstrap: [`/ip4/127.0.0.1/tcp/${nat.port}`], allowedPeers: [hub.peerId] };
  const peers = await Promise.all(Array.from({ length: 15 }, () => startGossip(behindNat)));
  await expect.poll(() => peersOf(hub)).toHaveLength(15);
  // A peer's score is cached for a second, so only a later cast shows whether the address has lowered it.
  const startedAt = Date.now();
  await expect.poll(() => Date.now() - startedAt).toBeGreaterThan(2000);
  hub.gossip.publish([alice.cast(1)]);
  await expect.poll(() => peers.filter(({ received }) => received.length > 0)).toHaveLength(15);
});
