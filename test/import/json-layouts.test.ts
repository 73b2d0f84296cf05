// The layouts of saved JSON: pages, arrays, events and replies, whole and damaged.
import { messageToJson } from "@lyman/protocol/message-json";
import { Dice } from "@lyman/testing/dice";
import { propertyRuns, TestUser } from "@lyman/testing/users";
import { describe, expect, test } from "vitest";
import { readImport } from "./read-import.ts";

const alice = new TestUser(1);
const texts = ['{"messages":[{"data":{', 'é 🦊 \\" ]} \\', "two\r\nlines", "plain"];
const messages = texts.map((text, index) => alice.cast(index + 1, text, { embeds: [{ url: "u" }] }).bytes);
const json = messages.map(messageToJson);
const [a, b, c, d] = json;
const dropped = messageToJson(alice.cast(9).bytes);

const page = (...items) => ({ messages: items, nextPageToken: "AAA=" });
const pages = [page(a, b), page(), page(c, d)];
const merge = (message) => ({ id: 1, mergeMessageBody: { deletedMessages: [dropped], message } });
const events = [
  merge(a),
  { type: "HUB_EVENT_TYPE_PRUNE_MESSAGE", pruneMessageBody: { message: dropped } },
  { type: 3, revoke_message_body: { message: dropped } },
  { type: "HUB_EVENT_TYPE_MERGE_FAILURE", mergeFailure: { message: dropped } },
  { type: 9, mergeOnChainEventBody: { onChainEvent: { fid: 1 } } },
  { type: "HUB_EVENT_TYPE_OF_THE_FUTURE" },
  { mergeUsernameProofBody: { usernameProof: { name: "alice" }, usernameProofMessage: null } },
  { mergeUsernameProofBody: { usernameProofMessage: b, deletedUsernameProofMessage: dropped } },
  { merge_message_body: { message: c } },
  merge(d),
];
const failure = { hash: "0x01", errCode: "bad_request.duplicate", message: "duplicate" };

/** Each has its values at the top, and the number of records without a message. */
const LAYOUTS = {
  "single messages": [json, 0],
  "an array": [[json], 0],
  "a page": [[page(...json)], 0],
  "pages one after another": [pages, 0],
  "an array of pages": [[pages], 0],
  "an array of arrays": [[[[a], [], [b, c, d]]], 0],
  "a page with other members": [[{ count: 4, page: { size: [1] }, messages: json, next: null, more: [{}] }], 0],
  "empty pages, as protobuf's JSON has them": [[{}, page(...json), { nextPageToken: "" }, { messages: null }], 3],
  "pages in an object of the user's": [[{ first: a, casts: page(b), likes: { value: page(c) }, rest: [d] }], 0],
  "the SDK's results": [[{ value: a }, { value: page(b, c, d) }], 0],
  "a page of events": [[{ nextPageEventId: 7, events }], 6],
  "single events": [events, 6],
  "Hubble's bulk reply": [[{ messages: [...json.map((message) => ({ message })), { messageError: failure }] }], 1],
  "Snapchain's bulk reply": [[{ messages: [a, failure, b, c, d] }], 1],
  "messages with keys of other programs": [json.map((message) => ({ ...message, events: [dropped] })), 0],
};

const written = (values, indent, separator = "\n") =>
  values.map((value) => JSON.stringify(value, null, indent)).join(separator);

/** Where a cut falls matters only near punctuation. This takes each such place, once for each kind. */
function cutsOf(text) {
  const kinds = new Map();
  for (let length = 1; length < text.length; length++) {
    const isNearEnd = length < 20 || length > text.length - 40;
    kinds.set(isNearEnd ? length : text.slice(length - 4, length + 2).replace(/[\w+/=]/g, "x"), length);
  }
  return kinds.values();
}

const STYLES = {
  "compact, as curl joins them": (values) => written(values, 0, ""),
  "one to a line": (values) => written(values, 0),
  indented: (values) => written(values, 2),
  "unindented lines": (values) => written(values, 1).replace(/^ +/gm, ""),
  "joined files with byte-order marks": (values) => `\ufeff${written(values, "\t", "\ufeff")}`,
  PowerShell: (values) => Buffer.from(`\ufeff${written(values, 4).replaceAll("\n", "\r\n")}\r\n`, "utf16le"),
};

test.each(Object.entries(LAYOUTS))("%s", async (_, [values, withoutMessage]) => {
  for (const [style, write] of Object.entries(STYLES)) {
    for (const chunkBytes of [23, 1e6]) {
      const expected = { messages, rejections: [], withoutMessage, error: undefined };
      expect(await readImport(write(values), { chunkBytes }), style).toMatchObject(expected);
    }
  }
});

test("a page that is larger than any record may be is read as it arrives", async () => {
  const padded = `${JSON.stringify({ ...a, note: "x".repeat(2 ** 20) })},`;
  const file = `{"messages":[${padded.repeat(9)}${JSON.stringify(b)}]}`;
  const { messages: found, positions, error } = await readImport(file, { chunkBytes: 2 ** 19 });
  expect([found.length, error]).toEqual([10, undefined]);
  expect(new Set(positions.map(({ records }) => records)).size).toBeGreaterThan(8);
});

describe.each([0, 2])("with an indent of %i", (indent) => {
  const file = written(pages, indent);

  test("a rejection gives the line and column where its message begins", async () => {
    const wrong = written([page(a, b), page(c, { ...d, hash: 5 })], indent).replaceAll("\n", "\r\n");
    const { rejections } = await readImport(wrong, { chunkBytes: 1 });
    expect(rejections).toMatchObject([{ reason: ".hash is not hex: 5" }]);
    const [{ line, column }] = rejections;
    const fromLine = wrong.split("\r\n").slice(line - 1);
    const fromPlace = fromLine.join("").slice(column - 1);
    expect(fromPlace[0]).toBe("{");
    expect(fromPlace.replace(/\s/g, "")).toContain(JSON.stringify({ data: d.data }).slice(0, -1));
    expect(fromPlace.match(/castAddBody/g)).toHaveLength(1);
  });

  test("an import resumes within a page", async () => {
    const position = (await readImport(file, { chunkBytes: 100 })).positions.find(({ records }) => records === 3);
    expect(await readImport(file, { position })).toMatchObject({ messages: [messages[3]], error: undefined });
    expect((await readImport(written([page(b, a, c, d)], indent), { position })).error).toBe("changed");
  });

  test("a page that is cut anywhere is reported, and the whole messages before and after the cut are kept", async () => {
    const [first, second] = [written([page(a, b)], indent), written([page(c, d)], indent)];
    const endOfFirstMessage = first.indexOf("}", first.indexOf("dataBytes")) + 1;
    for (const length of cutsOf(first)) {
      for (const after of ["", second, `\n${second}`]) {
        const { messages: found, rejections, error } = await readImport(first.slice(0, length) + after);
        const label = `${first.slice(0, length).slice(-30)}|${after.slice(0, 3)}`;
        expect(error ?? rejections[0]?.reason, label).toMatch(/cut short/);
        expect(
          found.some((bytes) => bytes.equals(messages[0])),
          label,
        ).toBe(length >= endOfFirstMessage);
        if (after) expect(found.slice(-2), label).toEqual(messages.slice(2));
      }
    }
  });

  test("damage to one message loses no other, and is never silent", async () => {
    const dice = new Dice(indent);
    const start = file.indexOf('"data"', file.indexOf("dataBytes"));
    const end = file.indexOf("dataBytes", start);
    for (let run = 0; run < propertyRuns(80); run++) {
      const at = dice.between(start, end);
      const inserted = dice.pick(["", ...'"{}[],:\\\n\0']);
      const damaged = file.slice(0, at) + inserted + file.slice(at + dice.between(0, 3));
      const { positions, ...result } = await readImport(damaged, { chunkBytes: 1e6 });
      const label = damaged.slice(at - 40, at + 40);
      expect(result.messages, label).toEqual(expect.arrayContaining(messages.toSpliced(1, 1)));
      expect(result.messages.length === 4 || result.rejections.length > 0, label).toBe(true);
      expect(await readImport(damaged, { chunkBytes: dice.between(5, 200) }), label).toMatchObject(result);
    }
  });
});

test("a line that is cut anywhere costs only that line", async () => {
  const [first, ...others] = json.map((message) => JSON.stringify(message));
  for (const length of cutsOf(first)) {
    expect(await readImport([first.slice(0, length), ...others].join("\n")), `${length}`).toMatchObject({
      messages: messages.slice(1),
      rejections: [{ line: 1, reason: expect.stringContaining("cut short") }],
      error: undefined,
    });
  }
});

test("many messages with wrong hashes are each reported, and do not end the import", async () => {
  const { rejections, ...result } = await readImport(JSON.stringify([...Array(30).fill({ ...a, hash: b.hash }), b]));
  expect(rejections).toHaveLength(30);
  expect(result).toMatchObject({ messages: [messages[1]], error: undefined });
});
