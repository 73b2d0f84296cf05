// An import of messages in the wrong order, into a real hub.
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { readPresence } from "@lyman/hub/presence";
import { ed25519Key, UserDataType } from "@lyman/protocol";
import { messageToJson } from "@lyman/protocol/message-json";
import { alice, bob, ok, range, rawClient, startKnownHub, verifySolana } from "@lyman/testing/fixtures";
import { TestUser } from "@lyman/testing/users";
import { Bookmark, openFileSource, openTarget, runImport } from "@lyman/transfer/import";
import { expect, test } from "vitest";

const borrower = new TestUser(3);
const verification = verifySolana(borrower, 2, ed25519Key(Buffer.alloc(32, 1)));
const { address } = messageToJson(verification.bytes).data.verificationAddAddressBody;
const primary = borrower.setProfile(3, address, UserDataType.USER_DATA_PRIMARY_ADDRESS_SOLANA);
// Newest first: the primary address needs the verification, which needs the loan. Two messages can never merge.
const history = [
  new TestUser(3, 9).cast(5),
  new TestUser(1, 9).cast(4),
  primary,
  verification,
  ...range(8).map((time) => alice.cast(time)),
  bob.lend(1, 3, 1),
];
const lines = history.map(({ bytes }) => Buffer.from(`${JSON.stringify(messageToJson(bytes))}\n`));

async function setUp() {
  const hub = await startKnownHub();
  for (const event of [borrower.register(), borrower.addKey()]) await ok(hub.adminCalls.submitOnChainEvent(event));
  const { authorization } = readPresence(join(hub.box.dir, "hub/db"));
  const client = rawClient(hub.grpc, { headers: { authorization } });
  const dir = join(hub.box.dir, "imports");
  const real = await openTarget({ address: hub.grpc, client }, () => {});

  /** Sends one line in each batch, and loses the connection after the given number of them. */
  async function run({ batches = Number.POSITIVE_INFINITY, input = lines } = {}) {
    const [notices, rejections, sent] = [[], [], []];
    const notify = (text) => notices.push(text);
    function send(messages) {
      sent.push(...messages);
      return batches-- > 0 ? real.send(messages) : Promise.reject(new Error("cut off"));
    }
    const result = await runImport({
      source: await openFileSource({ name: "f", open: () => Readable.from(input) }),
      target: { ...real, send },
      bookmark: new Bookmark(dir, "job", real, notify),
      onRejection: ({ line }, { errCode }) => rejections.push([line, errCode]),
      notify,
    });
    return { ...result, notices, rejections, sent };
  }
  return { run, dir };
}

const complete = {
  tally: { merged: history.length - 2, duplicates: 0, refused: 2 },
  rejections: [1, 2].map((line) => [line, "bad_request.unknown_signer"]),
};
const waitingFiles = (dir) => readdirSync(dir).filter((name) => name.endsWith(".waiting"));

test("one run merges messages that come before what they need, and reports the others once", async () => {
  const { run, dir } = await setUp();
  const result = await run();
  expect(result).toMatchObject(complete);
  expect(result.failure).toBeUndefined();
  // Nothing in the file could help Alice's unknown key.
  expect(result.sent.filter((bytes) => bytes.equals(history[1].bytes))).toHaveLength(1);
  expect(readdirSync(dir)).toEqual([]);
});

test("a resumed run still merges the messages that earlier runs set aside", async () => {
  const { run, dir } = await setUp();
  for (const batches of [7, 2]) expect(await run({ batches })).toMatchObject({ failure: {}, rejections: [] });
  expect(waitingFiles(dir)).toHaveLength(1);
  expect(await run()).toMatchObject({ ...complete, notices: ["Resuming after the 9 records of an earlier run."] });
  expect(readdirSync(dir)).toEqual([]);
});

test("a run that is cut off while it retries loses nothing", async () => {
  const { run } = await setUp();
  expect((await run({ batches: history.length + 1 })).failure).toMatchObject({ message: "cut off" });
  const { tally, earlier } = await run();
  expect(earlier).toBeDefined();
  expect([tally.merged + tally.duplicates, tally.refused]).toEqual([history.length - 2, 2]);
});

test("if the messages that were set aside are damaged, the import starts again", async () => {
  const { run, dir } = await setUp();
  await run({ batches: 7 });
  writeFileSync(join(dir, waitingFiles(dir)[0]), "x", { flag: "r+" });
  expect(await run()).toMatchObject({
    tally: { merged: history.length - 5, duplicates: 3, refused: 2 },
    notices: [expect.stringContaining("starts from the beginning")],
  });
});

test("a truncated file still gets its retries", async () => {
  const { run } = await setUp();
  const result = await run({ input: [Buffer.from("["), ...lines] });
  expect(result).toMatchObject({ ...complete, failure: { message: expect.stringContaining("cut short") } });
});

test("with nowhere to set messages aside, they are rejected at once", async () => {
  const { run, dir } = await setUp();
  writeFileSync(dir, "");
  const { tally, notices } = await run();
  expect(tally).toMatchObject({ merged: history.length - 4, refused: 4 });
  expect(notices).toContainEqual(expect.stringContaining("will need a second run"));
});
