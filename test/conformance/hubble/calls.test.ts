// Asks Lyman what a real Hubble was asked, over gRPC and HTTP, and compares the whole answers.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { hex, quickSandbox } from "@lyman/testing/fixtures";
import { rawGrpc } from "@lyman/testing/raw-grpc";
import { expect, test } from "vitest";
import { DIFFERENCES, excuseOwnValues } from "./differences.ts";
import { codecsOf, fromBase64, Node } from "./node.ts";

const read = (path) => readFileSync(join(import.meta.dirname, path), "utf8");
const { fname, calls } = JSON.parse(read("../recorded/hubble-calls.json"));

function bytesAsHex(key, value) {
  return this[key] instanceof Uint8Array ? hex(this[key]) : value;
}

/** A gRPC reply is compared as a client of Hubble's time decodes it. */
function opened({ rpc }, answer) {
  if (answer.reply === undefined) return structuredClone(answer);
  const reply = codecsOf(rpc).responseDeserialize(fromBase64(answer.reply));
  return { outcome: answer.outcome, json: JSON.parse(JSON.stringify(reply, bytesAsHex)) };
}

test("Lyman answers as Hubble did, but for the listed differences, each of which still occurs", async () => {
  const hub = await quickSandbox().startHub("hub");
  const node = new Node(hub);
  expect(await rawGrpc(hub.admin)("/AdminService/SubmitUserNameProof", fromBase64(fname))).toMatchObject({ code: 0 });
  const unused = new Set(DIFFERENCES.map(([row]) => row));

  for (const call of calls) {
    const title = [call.rpc ?? call.route, call.note].filter(Boolean).join(": ");
    const [theirs, ours] = [opened(call, call.answer), opened(call, await node.ask(call))];
    for (const [row, , adjust] of DIFFERENCES.filter(([, titles]) => titles.test(title))) {
      const before = structuredClone(theirs);
      adjust(theirs, ours);
      if (!isDeepStrictEqual(before, theirs)) unused.delete(row);
    }
    excuseOwnValues(title, theirs, ours);
    expect.soft(ours, title).toEqual(theirs);
  }
  expect([...unused]).toEqual([]);
});

test("the API's page lists each difference", () => {
  const page = read("../../../docs/reference/api.md");
  expect(DIFFERENCES.map(([row]) => row).filter((row) => !page.includes(`\n| ${row} |`))).toEqual([]);
});
