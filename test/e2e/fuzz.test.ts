// Seeded fuzzing. Whatever arrives, the answer is a result or a refusal: never a fault, a 500 or a crash.

import { decodePayload, payloadIds } from "@lyman/gossip/internal/payloads.ts";
import { adminService, encode, hash160, hubService, MessageData, OpaqueMessage } from "@lyman/protocol";
import { alice, hex, sandbox, startKnownHub } from "@lyman/testing/fixtures";
import { rawGrpc } from "@lyman/testing/raw-grpc";
import { propertyRuns } from "@lyman/testing/users";
import fc from "fast-check";
import { expect, test } from "vitest";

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

test("gossip payloads", () => {
  const property = fc.property(anyBytes, (bytes) => {
    expect([20, 32]).toContain(payloadIds()(bytes, true).length);
    expect(decodePayload(bytes, Date.now())).toBeUndefined();
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
