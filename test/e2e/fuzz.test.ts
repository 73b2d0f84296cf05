// Seeded fuzzing. Whatever arrives, the answer is a result or a rejection: never an internal error or a crash.

import { createHash, randomBytes } from "node:crypto";
import { createServer } from "node:net";
import { parsePeering } from "@lyman/gossip";
import { createIdentity } from "@lyman/gossip/identity";
import { listeningPort, startNode } from "@lyman/gossip/internal/node.ts";
import { contentOf, decodePayload, payloadIds, topicsOf } from "@lyman/gossip/internal/payloads.ts";
import { addressInfo, signContactInfo } from "@lyman/gossip/internal/peers/contact-info.ts";
import {
  adminService,
  ContactInfoContentBody,
  catchHubError,
  decode,
  encode,
  hash160,
  hubService,
  MessageData,
  OpaqueGossipMessage,
  OpaqueMessage,
} from "@lyman/protocol";
import { alice, bob, hex, ok, range, rawClient, sandbox, startKnownHub } from "@lyman/testing/fixtures";
import { listen } from "@lyman/testing/loopback";
import { rawGrpc } from "@lyman/testing/raw-grpc";
import { propertyRuns } from "@lyman/testing/users";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";

const cast = alice.cast(1, "hi", { parentUrl: "u", mentions: [2], mentionsPositions: [0], embeds: [{ url: "e" }] });
const samples = [
  cast,
  alice.react(1, "u"),
  alice.link(1, 2),
  alice.compactLinks(1, [2]),
  alice.setProfile(1, "b"),
  alice.verify(1, Buffer.alloc(20)),
];

function varint(value) {
  const bytes = [];
  for (let rest = BigInt(value); bytes.length === 0 || rest > 0n; rest >>= 7n)
    bytes.push(Number(rest & 127n) | (rest > 127n ? 128 : 0));
  return Buffer.from(bytes);
}

const EDGE_NUMBERS = [
  0n,
  1n,
  1n,
  1n,
  2n,
  3n,
  255n,
  257n,
  2n ** 31n,
  2n ** 32n - 1n,
  2n ** 32n,
  2n ** 53n - 1n,
  2n ** 64n - 1n,
];
const blob = fc.oneof(
  fc.uint8Array({ maxLength: 40 }).map(Buffer.from),
  fc.constantFrom(cast.hash, cast.signer, Buffer.from("u"), Buffer.alloc(5000, 48)),
);

/** Well-formed protobuf of any shape, which gets past the decoder and into the handlers. */
const { protobuf } = fc.letrec((tie) => {
  const tag = fc.oneof({ arbitrary: fc.integer({ min: 1, max: 4 }), weight: 3 }, fc.integer({ min: 5, max: 12 }));
  const number = fc
    .tuple(tag, fc.constantFrom(...EDGE_NUMBERS))
    .map(([field, value]) => Buffer.concat([varint(field * 8), varint(value)]));
  const nested = fc
    .tuple(tag, fc.oneof({ maxDepth: 3 }, blob, tie("protobuf")))
    .map(([field, bytes]) => Buffer.concat([varint(field * 8 + 2), varint(bytes.length), bytes]));
  return { protobuf: fc.array(fc.oneof(number, nested), { maxLength: 5 }).map((fields) => Buffer.concat(fields)) };
});
const anyBytes = fc.oneof({ arbitrary: protobuf, weight: 5 }, blob);

/** Damaged data under a good signature, which gets past the hash check and into the rules and the sets. */
const signedGarbage = fc
  .tuple(fc.constantFrom(...samples), fc.nat(), fc.nat(255), fc.option(protobuf))
  .map(([sample, offset, byte, tail]) => {
    const data = Buffer.concat([encode(MessageData, sample.data), tail ?? Buffer.alloc(0)]);
    data[offset % data.length] = byte;
    const hash = hash160(data);
    return encode(OpaqueMessage, {
      ...OpaqueMessage.decode(sample.bytes),
      dataBytes: data,
      hash,
      signature: alice.key.sign(hash),
    });
  });

async function expectNoFault(hub) {
  expect((await fetch(`${hub.http}/v1/events?pageSize=1000`)).status).toBe(200);
  const { code, stdout, stderr } = await hub.stop();
  expect([code, stderr, stdout.split("\n").filter((line) => line.includes('"level":"error"'))]).toEqual([0, "", []]);
}

test("gRPC requests", async () => {
  const hub = await startKnownHub([], sandbox());
  await hub.post(cast);
  for (const [service, address] of [
    [hubService, hub.grpc],
    [adminService, hub.admin],
  ]) {
    const call = rawGrpc(address);
    for (const [seed, { path }] of Object.values(service).entries()) {
      const requests = fc.sample(path.endsWith("SubmitMessage") ? signedGarbage : anyBytes, {
        seed,
        numRuns: propertyRuns(path.endsWith("SubmitMessage") ? 1000 : 40),
      });
      while (requests.length > 0) {
        const answers = await Promise.all(requests.splice(0, 40).map((request) => call(path, request)));
        // 1 is our own cancelling of a subscription.
        expect(
          answers.filter(({ code, errCode }) => ![0, 1].includes(code) && (code === 2 || !errCode)),
          path,
        ).toEqual([]);
      }
    }
  }
  await expectNoFault(hub);
});

test("HTTP queries and bodies", async () => {
  const hub = await startKnownHub([], sandbox());
  await hub.post(cast);
  const { paths } = await (await fetch(`${hub.http}/v1/openapi.json`)).json();
  const oddities = [
    "",
    "-1",
    "1.5",
    "1e9",
    "0x",
    "%",
    "%00",
    "%ff%fe",
    "%ed%a0%80",
    "a%3A%",
    "__proto__",
    "+/==",
    "true",
    "9".repeat(30),
    "z".repeat(44),
    "0".repeat(5000),
  ];
  const value = fc.oneof(
    fc.constantFrom(...EDGE_NUMBERS.map(String)),
    fc.constantFrom("1", hex(cast.hash)),
    fc.constantFrom(...oddities),
    fc.string({ unit: "grapheme" }).map(encodeURIComponent),
  );

  for (const [seed, [path, operations]] of Object.entries(paths).entries()) {
    const [[method, { parameters }]] = Object.entries(operations);
    const query = fc.record(Object.fromEntries(parameters.map(({ name }) => [name, value])), {
      requiredKeys: parameters.filter(({ required }) => required).map(({ name }) => name),
    });
    const type = fc.constantFrom("application/octet-stream", "application/octet-stream", "application/json", "", ";;");
    const requests = fc.sample(fc.tuple(query, fc.oneof(anyBytes, signedGarbage), type), {
      seed,
      numRuns: propertyRuns(40),
    });
    for (const [fields, body, contentType] of requests) {
      const url = `${hub.http}${path}?${Object.entries(fields)
        .map((pair) => pair.join("="))
        .join("&")}`;
      const response = await fetch(
        url,
        method === "post" ? { method, body, headers: { "content-type": contentType } } : {},
      );
      await (response.headers.get("content-type") === "text/event-stream" ? response.body.cancel() : response.text());
      expect(response.status, url).toBeLessThan(500);
    }
  }
  await expectNoFault(hub);
});

test("arbitrary bytes are not taken for a gossip envelope", () => {
  const property = fc.property(anyBytes, (bytes) => {
    expect([20, 32]).toContain(payloadIds()(bytes, true).length);
    expect(decodePayload(bytes, Date.now())).toBeUndefined();
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

const TOPICS = topicsOf(3);
/** A hub bans a peer at its 20th forgery, and would then drop the rest unread. So each sender stops short of that. */
const PAYLOADS_PER_SENDER = 19;

/** Overwrites one byte, or less often deletes one, truncates, or appends fields. */
const mutated = (original) =>
  fc
    .tuple(original, fc.noBias(fc.nat()), fc.noBias(fc.nat(255)), fc.noBias(fc.nat(9)), protobuf)
    .map(([bytes, offset, byte, kind, fields]) => {
      const [before, after] = [bytes.subarray(0, offset % bytes.length), bytes.subarray((offset % bytes.length) + 1)];
      return Buffer.concat([[before, after], [before], [bytes, fields]][kind] ?? [before, Buffer.of(byte), after]);
    });

/** The envelope has no timestamp, which is allowed, so that whether it is accepted does not depend on the clock. */
const envelope = ({ multihash }, topic, content) =>
  encode(OpaqueGossipMessage, { ...content, topics: [topic], peerId: multihash, version: 1, timestamp: 0 });

/** Single messages and bundles, with mutations in the envelope, in the messages, or under the messages' signatures. */
function messagePayloads(identity) {
  const valid = fc.constantFrom(...samples.map(({ bytes }) => bytes));
  const wrapped = (message) =>
    fc.oneof(fc.tuple(message), fc.array(message, { minLength: 2, maxLength: 8 })).map((messages) => {
      const content = contentOf(messages.map((bytes) => ({ bytes, hash: hash160(bytes) })));
      return envelope(identity, TOPICS.primary, content);
    });
  return fc.oneof(mutated(wrapped(valid)), wrapped(fc.oneof(valid, mutated(valid), signedGarbage)));
}

/**
 * Contact info, with mutations in the envelope or under the signature. The hub dials the addresses in contact info that
 * it accepts, so those are the test's own and are never mutated under a good signature.
 */
function contactPayloads(identity, gossipPort, rpcPort) {
  const addresses = {
    gossipAddress: addressInfo("127.0.0.1", gossipPort),
    rpcAddress: addressInfo("127.0.0.1", rpcPort),
  };
  const rest = { network: 3, count: 7, hubVersion: "2025.2.19", appVersion: "1.0.0", timestamp: Date.now() };
  const signed = (fields) => {
    const contactInfoContent = signContactInfo(
      ContactInfoContentBody.create({ ...fields, ...addresses }),
      identity.signer,
    );
    return envelope(identity, TOPICS.contactInfo, { contactInfoContent });
  };
  const resigned = mutated(fc.constant(encode(ContactInfoContentBody, ContactInfoContentBody.create(rest))))
    .map((bytes) => catchHubError(() => decode(ContactInfoContentBody, bytes, "the mutation")))
    .filter((fields) => !(fields instanceof Error))
    .map(signed);
  return fc.oneof(mutated(fc.constant(signed(rest))), resigned);
}

/** A new peer of the hub, which publishes any bytes. */
async function startSender(hub) {
  const [identity, peering] = [await createIdentity(), parsePeering({ bootstrap: [hub.gossip] })];
  const messageId = ({ data }) => createHash("sha256").update(data).digest();
  const node = await startNode({
    identity,
    ip: "127.0.0.1",
    port: 0,
    peering,
    topics: Object.values(TOPICS),
    messageId,
  });
  onTestFinished(() => node.stop());
  await node.dial(peering.bootstrap[0]);
  const publish = async (topic, bytes) => (await node.services.pubsub.publish(topic, bytes)).recipients.length;
  for (const topic of Object.values(TOPICS)) await expect.poll(() => publish(topic, randomBytes(8))).toBe(1);
  return { identity, node, publish };
}

/** The hub's own count of the gossiped messages that reached ingest, by outcome. */
async function gossipOutcomes(hub) {
  const metrics = await (await fetch(`${hub.http}/metrics`)).text();
  const counts = metrics.matchAll(/^lyman_messages_total\{source="gossip",outcome="(.*?)"\} (\d+)/gm);
  return Object.fromEntries(Array.from(counts, ([, outcome, count]) => [outcome, Number(count)]));
}

test("mutated gossip reaches ingest and the contact book, and the hub stays sound", async () => {
  const hub = await startKnownHub([], sandbox());
  const client = rawClient(hub.grpc);
  const rpcServer = createServer((socket) => socket.destroy());
  const rpcPort = Number(new URL(await listen(rpcServer)).port);
  onTestFinished(() => void rpcServer.close());
  const ingested = async () => Object.values(await gossipOutcomes(hub)).reduce((sum, count) => sum + count, 0);

  const total = { payloads: 0, decoded: 0, messages: 0 };
  for (const seed of range(propertyRuns(16))) {
    const { identity, node, publish } = await startSender(hub);
    for (const bytes of fc.sample(contactPayloads(identity, listeningPort(node), rpcPort), { seed, numRuns: 60 }))
      await publish(TOPICS.contactInfo, bytes);
    for (const bytes of fc.sample(messagePayloads(identity), { seed, numRuns: PAYLOADS_PER_SENDER })) {
      expect([20, 32]).toContain(payloadIds()(bytes, true).length);
      // A repeated payload has no recipient.
      if ((await publish(TOPICS.primary, bytes)) === 0) continue;
      const payload = decodePayload(bytes, Date.now());
      total.payloads++;
      total.decoded += Number(!!payload);
      total.messages += payload?.message ? 1 : (payload?.messageBundle?.messages.length ?? 0);
    }
    await expect.poll(ingested).toBe(total.messages);
    await expect.poll(async () => (await client.getCurrentPeers({})).contacts.length).toBe(seed);
    await node.stop();
  }

  expect(total.decoded / total.payloads).toBeGreaterThan(0.6);
  expect(total.decoded).toBeLessThan(total.payloads);
  expect(total.messages).toBeGreaterThan(total.payloads);
  const outcomes = await gossipOutcomes(hub);
  for (const outcome of [
    "merged",
    "bad_request.duplicate",
    "bad_request.parse_failure",
    "bad_request.validation_failure",
  ])
    expect(outcomes[outcome], outcome).toBeGreaterThan(0);

  const [{ identity, publish }, honest] = [await startSender(hub), bob.cast(1, "after the fuzzing")];
  await publish(TOPICS.primary, envelope(identity, TOPICS.primary, { message: honest.bytes }));
  await expect.poll(async () => (await gossipOutcomes(hub)).merged).toBe(outcomes.merged + 1);
  await ok(hub.client.getCast({ fid: 2, hash: honest.hash }));
  await expectNoFault(hub);
});
