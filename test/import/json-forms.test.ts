// Every type of message, in every encoding, survives every program's JSON.
import * as sdk from "@farcaster/hub-nodejs";
import {
  encode,
  enumValuesOf,
  fieldsOf,
  hash160,
  Message,
  MessageData,
  OpaqueMessage,
  openMessage,
} from "@lyman/protocol";
import { messageToJson } from "@lyman/protocol/message-json";
import { SNAPCHAIN_JSON } from "@lyman/protocol/snapchain-json";
import { Dice } from "@lyman/testing/dice";
import { propertyRuns, TestUser } from "@lyman/testing/users";
import { expect, test } from "vitest";
import { readImport } from "./read-import.ts";

const alice = new TestUser(1);
const BODIES = fieldsOf(".MessageData").filter(({ typeName, oneofIndex }) => typeName && oneofIndex !== undefined);
const isList = ({ label }) => label === "LABEL_REPEATED";
const isInOneof = ({ oneofIndex, proto3Optional }) => oneofIndex !== undefined && !proto3Optional;

function randomValue(dice, { type, typeName, jsonName }) {
  if (type === "TYPE_MESSAGE") return randomMessage(dice, typeName);
  if (type === "TYPE_ENUM" || jsonName === "scopes")
    return dice.pick([...enumValuesOf(typeName ?? ".MessageType").keys()]);
  if (type === "TYPE_STRING") return dice.pick(["", "0x12", "follow", 'é 🦊 "\\\n\u2028']);
  if (jsonName === "name") return Buffer.from(dice.pick(["alice.eth", "abcd", "0x12"]));
  if (type === "TYPE_BYTES")
    return Buffer.from(Array.from({ length: dice.pick([0, 20, 32, 65]) }, () => dice.between(0, 255)));
  return dice.pick([0, 1, 300, type === "TYPE_UINT64" ? 2 ** 40 : 2 ** 32 - 1]);
}

function randomMessage(dice, typeName, chosen?) {
  const fields = fieldsOf(typeName);
  const members = fields.filter(isInOneof);
  // Only a cast may leave its oneof unset.
  const member = chosen ?? dice.pick(typeName === ".CastAddBody" || !members[0] ? [...members, undefined] : members);
  const isSet = (field) => (isInOneof(field) ? field === member : !field.proto3Optional || dice.chance(0.6));
  const fill = (field) =>
    isList(field)
      ? Array.from({ length: dice.between(0, 2) }, () => randomValue(dice, field))
      : randomValue(dice, field);
  return Object.fromEntries(fields.filter(isSet).map((field) => [field.jsonName, fill(field)]));
}

const varint = (value) => (value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))]);
const delimited = (number, content) => [...varint(number * 8 + 2), ...varint(content.length), ...content];
const isLeftOut = ({ oneofIndex }, value) =>
  value === undefined || (oneofIndex === undefined && (value === 0 || value.length === 0));

/** A naive encoder, which works from the values and shares nothing with the search for an encoding. */
function encodeAs(order, typeName, message) {
  const bytes = order(fieldsOf(typeName)).flatMap((field) => {
    const value = message[field.jsonName];
    if (isLeftOut(field, value)) return [];
    if (isList(field) && field.type.includes("INT")) return delimited(field.number, value.flatMap(varint));
    return (isList(field) ? value : [value]).flatMap((item) => {
      if (typeof item === "number") return [...varint(field.number * 8), ...varint(item)];
      return delimited(field.number, field.typeName ? encodeAs(order, field.typeName, item) : Buffer.from(item));
    });
  });
  return Buffer.from(bytes);
}

const byNumber = (fields) => fields.toSorted((a, b) => a.number - b.number);
const ENCODERS = [
  (data) => encode(MessageData, MessageData.create(data)),
  ...[(fields) => fields, byNumber, (fields) => byNumber(fields).sort((a, b) => isInOneof(a) - isInOneof(b))].map(
    (order) => (data) => encodeAs(order, ".MessageData", data),
  ),
];

function signed(data) {
  const hash = hash160(data);
  const envelope = { hash, hashScheme: 1, signature: alice.key.sign(hash), signatureScheme: 1 };
  return encode(OpaqueMessage, { ...envelope, data, signer: alice.key.publicKey });
}

/** Protobuf's canonical JSON: base64, 64-bit integers as text, and no default values. */
function canonical(typeName, message, nameKey) {
  const convert = (value, { type, typeName }) => {
    if (type === "TYPE_MESSAGE") return canonical(typeName, value, nameKey);
    if (type === "TYPE_ENUM") return enumValuesOf(typeName).get(value);
    return type === "TYPE_BYTES" ? value.toString("base64") : type === "TYPE_UINT64" ? String(value) : value;
  };
  const entries = fieldsOf(typeName).flatMap((field) => {
    const value = message[field.jsonName];
    if (isLeftOut(field, value)) return [];
    return [[field[nameKey], isList(field) ? value.map((item) => convert(item, field)) : convert(value, field)]];
  });
  return Object.fromEntries(entries);
}

const snapchain = (bytes) => SNAPCHAIN_JSON.write(".Message", Message.decode(bytes));

const FORMS = {
  "Snapchain's": snapchain,
  "Hubble's": messageToJson,
  "Message.toJSON": (bytes) => sdk.Message.toJSON(sdk.Message.decode(bytes)),
  "a decoded message with Buffers": (bytes) => sdk.Message.decode(bytes),
  "a decoded message with Uint8Arrays": (bytes) => sdk.Message.decode(new Uint8Array(bytes)),
  "protobuf's": (bytes) => canonical(".Message", Message.decode(bytes), "jsonName"),
  "protobuf's with snake_case": (bytes) => canonical(".Message", Message.decode(bytes), "name"),
};

const dice = new Dice("saved JSON");
const samples = BODIES.flatMap((body) =>
  Array.from({ length: propertyRuns(body.jsonName === "castAddBody" ? 20 : 5) }, () =>
    randomMessage(dice, ".MessageData", body),
  ),
);
const sent = samples.flatMap((data) => ENCODERS.map((encoder) => signed(encoder(data))));
const stored = (messages) => ({
  messages: messages.map((bytes) => openMessage(bytes).bytes),
  rejections: [],
  error: undefined,
});
const hexOf = (result) => ({ ...result, messages: result.messages.map((bytes) => bytes.toString("hex")) });

async function expectImported(json, messages) {
  expect(hexOf(await readImport(JSON.stringify(json), { chunkBytes: 65_536 }))).toMatchObject(hexOf(stored(messages)));
}

test("the samples include a message that each library encodes differently", () => {
  const counts = samples.map((data) => new Set(ENCODERS.map((encoder) => encoder(data).toString("hex"))).size);
  expect(counts).toContain(ENCODERS.length);
});

test.each(Object.entries(FORMS))("the signed bytes come back from JSON: %s", async (_, toJson) => {
  await expectImported({ messages: sent.map(toJson) }, sent);
  const withDataBytes = sent.map((bytes) => {
    const envelope = OpaqueMessage.decode(bytes);
    return encode(OpaqueMessage, { ...envelope, dataBytes: envelope.data });
  });
  await expectImported({ messages: withDataBytes.map(toJson) }, toJson === snapchain ? sent : withDataBytes);
});

test("an unset field and a zero are both tried, whichever the JSON shows", async () => {
  const link = (displayTimestamp) => alice.sign(5, 1, { linkBody: { type: "follow", targetFid: 2, displayTimestamp } });
  const [unset, zero, cast] = [link(undefined), link(0), alice.cast(1)].map(({ data }) => signed(ENCODERS[0](data)));
  // This cast has its type of 0 written out, as protobufjs and Dart do for a field that the program has set.
  const explicit = signed(Buffer.from("08011001180120032a052201614000", "hex"));
  const json = [unset, zero, cast, explicit].map(messageToJson);
  json[0].data.linkBody.displayTimestamp = 0;
  json[1].data.linkBody.displayTimestamp = null;
  json[2].data.castAddBody.parentUrl = "";
  await expectImported(json, [unset, zero, cast, explicit]);
});

test("a message that no known encoding reproduces is told from one whose signed bytes are wrong", async () => {
  const withUnknownField = signed(Buffer.from("08011001180120032a052201617801", "hex"));
  const wrongHash = { ...messageToJson(alice.cast(1).bytes), hash: `0x${"00".repeat(20)}` };
  const { rejections } = await readImport(JSON.stringify([messageToJson(withUnknownField), wrongHash]));
  expect(rejections.map(({ reason }) => reason)).toEqual([
    expect.stringContaining("(dataBytes) are absent, and no known encoding of the data matches the hash"),
    "the hash does not match the message's data",
  ]);
});
