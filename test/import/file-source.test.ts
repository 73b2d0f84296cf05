import { gzipSync } from "node:zlib";
import { encode, hash160, OpaqueMessage, openMessage } from "@lyman/protocol";
import { messageToJson } from "@lyman/protocol/internal/json/message-json.ts";
import { TestUser } from "@lyman/testing/users";
import { encodePages } from "@lyman/transfer/internal/export/write-export.ts";
import { describe, expect, test } from "vitest";
import { readImport } from "./read-import.ts";

const alice = new TestUser(1);
const withoutDataBytes = ({ bytes }) => encode(OpaqueMessage, { ...OpaqueMessage.decode(bytes), dataBytes: undefined });
const solana = { address: Buffer.concat([Buffer.of(0, 0, 7)], 32), protocol: 1 };
const signed = [
  alice.cast(1, "é 🦊 \u001b[2J \u009b \u2028 \u202e \ufeff \r\n", {
    mentions: [2],
    mentionsPositions: [0],
    embeds: [{ url: "u" }, { castId: { fid: 2, hash: Buffer.alloc(20, 1) } }],
    parentUrl: "",
  }),
  alice.removeCast(2, Buffer.alloc(20, 255)),
  alice.sign(5, 3, { linkBody: { type: "follow", targetFid: 2 ** 40, displayTimestamp: 0 } }),
  alice.sign(7, 4, { verificationAddAddressBody: { ...solana, blockHash: Buffer.alloc(32, 9) } }),
  alice.sign(8, 5, { verificationRemoveBody: solana }),
  alice.prove(6, "alice.eth"),
  alice.setProfile(7, "\ufffd", 99),
  alice.lend(8, 2, 0),
];
// As prost writes a cast, which no other encoder reproduces.
const foreign = Buffer.from("08011001180120032a062201613a0175", "hex");
const envelope = { ...OpaqueMessage.decode(signed[0].bytes), data: foreign, hash: hash160(foreign) };
const messages = [
  ...signed.flatMap((message) => [message.bytes, withoutDataBytes(message)]),
  openMessage(encode(OpaqueMessage, { ...envelope, dataBytes: undefined })).bytes,
];

async function exported(format, list = messages) {
  const pages = [list.slice(0, 3), [], list.slice(3), []].map((page) => ({ messages: page, withheld: [] }));
  const chunks = [];
  for await (const chunk of encodePages(pages, format, { messages: 0, bytes: 0, withheld: [] })) chunks.push(chunk);
  return Buffer.concat(chunks);
}

const whole = { messages, rejections: [], error: undefined };
const text = (await exported("jsonl")).toString();
const lines = text.trimEnd().split("\n");

describe.each(["jsonl", "protobuf"])("%s", (format) => {
  test("returns every byte of every message, however the input is chunked", async () => {
    const file = await exported(format);
    for (const chunkBytes of [3, 1e6]) expect(await readImport(file, { chunkBytes })).toMatchObject(whole);
    const largest = [alice.compactLinks(1, Array(65_000).fill(127)).bytes];
    const { messages: found } = await readImport(await exported(format, largest), { chunkBytes: 65_536 });
    expect(found[0].equals(largest[0])).toBe(true);
  });

  test("a cut at any byte is noticed, and all before it is kept", async () => {
    const two = messages.slice(3, 5);
    const file = await exported(format, two);
    const firstEnd = format === "jsonl" ? file.indexOf("\n") : two[0].length + 5;
    // JSON Lines are whole without their last line end.
    for (let length = 0; length < file.length - Number(format === "jsonl"); length++) {
      const { messages: found, rejections, error } = await readImport(file.subarray(0, length));
      expect(error ?? rejections[0]?.reason, `${length} bytes`).toMatch(/cut short|no messages/);
      expect(found.length > 0, `${length} bytes`).toBe(length >= firstEnd);
    }
  });

  test("resumes from a position only if all before it is the same", async () => {
    const file = await exported(format);
    const position = (await readImport(file)).positions.find(({ records }) => records > 4);
    expect(await readImport(file, { position, chunkBytes: 333 })).toMatchObject({
      ...whole,
      messages: messages.slice(position.records),
    });
    for (const other of [messages.with(3, messages[0]), messages.slice(0, 2)])
      expect(await readImport(await exported(format, other), { position })).toMatchObject({
        messages: [],
        error: "changed",
      });
    expect((await readImport(file.subarray(0, -50), { position })).error).toMatch("cut short");
  });
});

test("an export has nothing that steers a terminal or breaks a line", () => {
  expect(lines).toHaveLength(messages.length);
  expect(lines.join("")).not.toMatch(/[\p{Cc}\u2028\u202e]/u);
  expect(JSON.parse(lines[0]).data.castAddBody.text).toBe(signed[0].data.castAddBody.text);
});

test.each([
  ["a byte-order mark", `\ufeff${text}`],
  ["UTF-16 LE", Buffer.from(`\ufeff${text}`, "utf16le")],
  ["UTF-16 BE", Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
  ["UTF-16 without a mark", Buffer.from(text, "utf16le")],
  ["CRLF and blank lines", `\r\n${lines.join("\r\n \r\n")}\r\n\r\n`],
  ["CR, and no last line end", lines.join("\r")],
  ["numbers as text", text.replace(/"(fid|record)":(\d+)/g, '"$1":"$2"')],
  ["the HTTP API's own lines", messages.map((bytes) => JSON.stringify(messageToJson(bytes))).join("\n")],
])("JSON Lines with %s read like clean ones", async (_, contents) => {
  expect(await readImport(contents, { chunkBytes: 37 })).toMatchObject(whole);
});

test("an export that was filtered is not taken for one that was cut", async () => {
  expect(await readImport([lines[0], lines[4]].join("\n"))).toMatchObject({
    ...whole,
    messages: [messages[0], messages[4]],
  });
});

test("each bad line is rejected by its number, and the rest are read", async () => {
  const bad = [
    [lines[0].replace("🦊", "x"), ".data differs from the signed .dataBytes"],
    [lines[1].replace("🦊", "x"), "no known encoding of the data matches the hash"],
    [lines[2].replace('"fid":1', '"fid":1.5'), ".data.fid is not a whole number"],
    [lines[2].replace('"hash":"0x', '"hash":"0xz'), ".hash is not hex"],
    [lines[2].replace("CAST_REMOVE", "CAST_MOVE"), ".data.type is not a known MessageType"],
    [lines[3].replace("castRemoveBody", "castMoveBody"), ".data has no known body"],
    [lines[3].replace('"hash":', '"id":'), "the hash has 0 bytes, not 20"],
    ["hello", "is not JSON"],
    ["null", "not a JSON object"],
    ['{"casts":[]}', "it has no data, and its keys are casts"],
    ['{"error":"Failed","error_detail":"no such fid"}', "saved in place of a reply: no such fid"],
    ["[info] started", "is not JSON"],
  ];
  const latin1 = Buffer.from(JSON.stringify(messageToJson(alice.cast(1, "é").bytes)), "latin1");
  const head = Buffer.from(["", ...bad.map(([line]) => line), ""].join("\r\n"));
  const { messages: found, rejections } = await readImport(
    Buffer.concat([head, latin1, Buffer.from(`\n${lines[5]}`)]),
    {
      chunkBytes: 1,
    },
  );
  const reasons = [...bad.map(([, reason]) => reason), "save the file as UTF-8"];
  expect(rejections).toEqual(
    reasons.map((reason, index) => ({ line: index + 2, reason: expect.stringContaining(reason) })),
  );
  expect(found).toEqual([messages[5]]);
});

test("damage to protobuf is placed by record and offset", async () => {
  const file = await exported("protobuf");
  const offset = messages[0].length + 5;
  const flipped = Buffer.from(file);
  flipped[offset + 8] ^= 1;
  expect(await readImport(flipped)).toMatchObject({
    rejections: [{ record: 2, offset }],
    messages: messages.toSpliced(1, 1),
  });
  expect(await readImport(Buffer.from(file).fill(255, offset, offset + 4))).toMatchObject({
    messages: [messages[0]],
    error: expect.stringContaining(`record 2 at byte ${offset} has a length that no message has`),
  });
});

test.each([
  ["packed with gzip", gzipSync(text)],
  ["none of its first 20 records", "fid,text\n".repeat(5000)],
  ["line 2 has over 8,388,608 characters", `\n${"x".repeat(2 ** 23 + 1)}`],
  ["holds no messages", "\n\n"],
])("another kind of file is named: %s", async (reason, contents) => {
  expect((await readImport(contents, { chunkBytes: 2 ** 20 })).error).toContain(reason);
});
