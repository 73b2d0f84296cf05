import * as core from "@farcaster/core";
import { TestUser } from "@lyman/testing/users";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  catchHubError,
  encode,
  HubError,
  hash160,
  Message,
  MessageData,
  OpaqueMessage,
  openMessage,
  reopenMessage,
  verifyEd25519,
} from "../index.ts";

const user = new TestUser(1);
const cast = user.cast(1000, "hi");
const tsProtoBytes = encode(MessageData, cast.data);
// The same cast without its two empty packed lists, as prost and Go write it.
const prostBytes = Buffer.from("0801100118e80720032a0422026869", "hex");

function envelope(hashed, fields) {
  const hash = hash160(hashed);
  const signed = {
    hash,
    hashScheme: 1,
    signature: user.key.sign(hash),
    signatureScheme: 1,
    signer: user.key.publicKey,
  };
  return encode(OpaqueMessage, OpaqueMessage.create({ ...signed, ...fields }));
}

const refusalOf = (bytes) => catchHubError(() => openMessage(bytes));

describe("what is served can be verified by the published SDK", () => {
  test.each([
    ["data alone", tsProtoBytes, { data: tsProtoBytes }, false],
    ["data_bytes alone", tsProtoBytes, { dataBytes: tsProtoBytes }, true],
    ["both", tsProtoBytes, { data: tsProtoBytes, dataBytes: tsProtoBytes }, true],
    ["data and an empty data_bytes", tsProtoBytes, { data: tsProtoBytes, dataBytes: Buffer.alloc(0) }, false],
    ["prost's data alone", prostBytes, { data: prostBytes }, true],
    ["prost's data_bytes", prostBytes, { dataBytes: prostBytes }, true],
    ["ts-proto's data, relayed by prost", tsProtoBytes, { data: prostBytes }, false],
  ])("%s", async (_, hashed, fields, servedWithDataBytes) => {
    const opened = openMessage(envelope(hashed, fields));
    const served = core.Message.decode(opened.bytes);
    expect(served.data.castAddBody.text).toBe("hi");
    expect(served.dataBytes !== undefined).toBe(servedWithDataBytes);
    expect((await core.validations.validateMessage(served, undefined, {})).isOk()).toBe(true);
    expect(openMessage(opened.bytes).bytes).toEqual(opened.bytes);
    expect(reopenMessage(opened.bytes)).toEqual(opened);
  });
});

test("data that differs from data_bytes is replaced by what was signed", () => {
  const altered = encode(MessageData, user.cast(1000, "altered").data);
  const { bytes } = openMessage(envelope(tsProtoBytes, { data: altered, dataBytes: tsProtoBytes }));
  expect(Message.decode(bytes).data.castAddBody.text).toBe("hi");
});

test("text may contain the replacement character itself", () => {
  expect(openMessage(user.cast(1000, "a\ufffd").bytes).data.castAddBody.text).toBe("a\ufffd");
});

test("unsigned fields of the envelope are dropped", () => {
  const padded = Buffer.concat([cast.bytes, Buffer.from("7a03616263", "hex")]);
  expect(openMessage(padded).bytes).toEqual(cast.bytes);
});

test("our encoding is the SDK's, byte for byte", async () => {
  const body = { text: "hé", embeds: [{ url: "x" }], mentions: [2], mentionsPositions: [1], parentUrl: "y" };
  const built = await core.makeCastAddData(core.CastAddBody.create(body), { fid: 1, network: 3, timestamp: 9 });
  const expected = core.MessageData.encode(built._unsafeUnwrap()).finish();
  expect(encode(MessageData, user.cast(9, "", body).data)).toEqual(Buffer.from(expected));
});

describe("rejections", () => {
  const badText = Buffer.from("0801100118e80720032a042202c328", "hex");
  const cutText = Buffer.from("0801100118e80720032a0422096869", "hex");
  const large = user.setProfile(1, "x".repeat(2048));

  test.each([
    ["nothing", Buffer.alloc(0), "validation_failure", /no data/],
    ["half a message", cast.bytes.subarray(0, 40), "parse_failure", /cannot be decoded/],
    ["a wrong hash", envelope(prostBytes, { dataBytes: tsProtoBytes }), "validation_failure", /hash does not match/],
    ["broken data_bytes", envelope(cutText, { data: prostBytes, dataBytes: cutText }), "parse_failure", /data cannot/],
    ["text that is not UTF-8", envelope(badText, { dataBytes: badText }), "parse_failure", /UTF-8/],
    ["another hash scheme", envelope(prostBytes, { data: prostBytes, hashScheme: 0 }), "validation_failure", /BLAKE3/],
    ["EIP-712", envelope(prostBytes, { data: prostBytes, signatureScheme: 2 }), "validation_failure", /Ed25519/],
    [
      "a 65th byte",
      envelope(prostBytes, { data: prostBytes, signature: Buffer.alloc(65) }),
      "validation_failure",
      /65/,
    ],
    ["large data", large.bytes, "validation_failure", /limit is 2048/],
    ["a huge envelope", Buffer.alloc(200_000), "validation_failure", /200000 bytes/],
  ])("%s", (_, bytes, code, sentence) => {
    expect(refusalOf(bytes)).toMatchObject({
      errCode: `bad_request.${code}`,
      message: expect.stringMatching(sentence),
    });
  });

  test("a compact state may be far larger than other messages", () => {
    const targets = (count) => Array.from({ length: count }, (_, index) => 100_000 + index);
    expect(refusalOf(user.compactLinks(1, targets(20_000)).bytes)).not.toBeInstanceOf(HubError);
    expect(refusalOf(user.compactLinks(1, targets(21_900)).bytes).message).toMatch(/limit is 65536/);
  });

  test("a changed byte gives a rejection, a failing signature or the same message, and never a crash", () => {
    const change = fc.tuple(fc.nat(cast.bytes.length - 1), fc.integer({ min: 1, max: 255 }));
    const property = fc.property(change, ([offset, mask]) => {
      const bytes = Buffer.from(cast.bytes);
      bytes[offset] ^= mask;
      const opened = refusalOf(bytes);
      if (opened instanceof HubError || !verifyEd25519(opened.signature, opened.hash, opened.signer)) return;
      expect(opened.data).toEqual(cast.data);
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });
});
