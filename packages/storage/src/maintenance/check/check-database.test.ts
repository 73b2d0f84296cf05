import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { EMPTY, joinBytes, uint32, uint64 } from "@lyman/common";
import { Database, Writer } from "@lyman/db";
import { MessageType, messageSyncId, SetId, UserNameProof, UserNameType } from "@lyman/protocol";
import { withTempDir } from "@lyman/testing/databases";
import { openTestStorage } from "@lyman/testing/storage";
import { TestUser } from "@lyman/testing/users";
import { afterAll, beforeAll, expect, test } from "vitest";
import { messageKey, rowOf, slotKey } from "../../messages/rows.ts";
import { UnflushedUsage, usageKey } from "../../messages/usage.ts";
import { metaKey } from "../../schema/meta.ts";
import { Table } from "../../schema/tables.ts";
import { replaceTrie } from "../whole-database.ts";
import { checkDatabase } from "./check-database.ts";

const NOW = 100_000_000;
const [alice, bob] = [new TestUser(1), new TestUser(2)];
const cast = alice.cast(NOW, "hello", { mentions: [2], mentionsPositions: [0], parentUrl: "https://a.example" });
const like = alice.react(NOW, "https://a.example");
const keyOf = (message) => messageKey(message.data.fid, rowOf(message).set.id, rowOf(message).position);

function gaslessKey() {
  const app = new TestUser(1, 1);
  const word = (bytes) => joinBytes(Buffer.alloc(32 - bytes.length), bytes);
  const metadata = joinBytes(...[uint32(32), uint32(1), alice.custodyAddress, uint32(128), uint32(NOW)].map(word));
  const keyAddBody = { key: app.key.publicKey, nonce: 1, deadline: NOW, metadata, ttl: 50, scopes: [1] };
  // In a stranger's envelope, its rank depends on who the custodian is.
  return { ...alice.sign(MessageType.KEY_ADD, NOW, { keyAddBody }), custodian: alice.custodyAddress };
}

function fname(id, name, fid) {
  const fields = {
    name: Buffer.from(name),
    fid,
    timestamp: 1_700_000_000 + id,
    type: UserNameType.USERNAME_TYPE_FNAME,
  };
  return { id, proof: UserNameProof.create(fields) };
}

const original = mkdtempSync(join(tmpdir(), "lyman-test-"));
let originalRoot: unknown;

async function using(path, work) {
  const storage = await openTestStorage(path);
  return work(storage).finally(() => storage.close());
}

const rootIn = (path) => using(path, (storage) => storage.trie.root());

async function edit(path, work) {
  const db = await Database.open(path);
  return new Writer(db).run(work).finally(() => db.close());
}

/** Every table has entries, the trie has stored nodes, and its journal is not empty. */
beforeAll(async () => {
  await using(original, async (storage) => {
    const merge = async (messages) => expect((await storage.mergeMessages(messages)).filter(Boolean)).toEqual([]);
    const history = [
      bob.transferTo(Buffer.alloc(20, 9), 50),
      new TestUser(2, 1).addKey(),
      new TestUser(2, 1).removeKey(),
    ];
    await storage.mergeChainEvents([...alice.onboarding(10), ...bob.onboarding(), ...history]);
    await storage.mergeFnames([fname(1, "alice", 1), fname(2, "gone", 2), fname(3, "gone", 0)]);
    await merge(Array.from({ length: 300 }, (_, index) => bob.cast(NOW - 300 + index)));
    await storage.trie.flush();
    await merge([cast, like, alice.link(NOW, 2), alice.unlink(NOW, 3), alice.compactLinks(NOW - 1, [2])]);
    await merge([alice.verify(NOW, Buffer.alloc(20, 7)), alice.prove(NOW, "alice.eth"), alice.setProfile(NOW, "bio")]);
    await merge([alice.lend(NOW, 3, 1), gaslessKey()]);
  });
  originalRoot = await withCopy(rootIn);
});
afterAll(() => rmSync(original, { recursive: true }));

function withCopy(work) {
  return withTempDir((path) => {
    cpSync(original, path, { recursive: true });
    return work(path);
  });
}

const linesOf = ({ damage }) => damage.map(({ table, kind }) => `${table} ${kind}`);
const firstIn = (tx, table) => [...tx.entries({ prefix: joinBytes(table), limit: 1 })][0];
const flushUsage = (tx) => new UnflushedUsage(tx).flush(tx);
const flipLast = (bytes) => joinBytes(bytes.subarray(0, -1), bytes.at(-1) ^ 0x55);

/** Sees the damage reported, and gone after a repair. */
async function expectRepair(path, ...lines) {
  const found = await checkDatabase(path);
  expect(found.isSound).toBe(false);
  expect(linesOf(found)).toEqual(expect.arrayContaining(lines));
  expect((await checkDatabase(path, { repair: true })).isSound).toBe(true);
  expect((await checkDatabase(path)).damage).toEqual([]);
}

test("a sound database is reported so, and no byte of it changes", async () => {
  const files = () => readdirSync(original).map((name) => [name, readFileSync(join(original, name), "latin1")]);
  const before = files();
  expect(await checkDatabase(original)).toMatchObject({ network: 3, messages: 110, damage: [], isSound: true });
  expect(files()).toEqual(before);
});

const DERIVED = [
  ...["Slots", "Usage", "CastsByParent", "CastsByMention", "ReactionsByTarget", "LinksByTarget"],
  ...["VerificationsByAddress", "ProofsByName", "LoansByBorrower", "KeysByNonce"],
  ...["Custody", "FidsByAddress", "Keys", "FnamesByFid", "Trie"],
];
const HARMS = {
  missing: (tx, { key }) => tx.delete(key),
  wrong: (tx, { key, value }) => tx.put(key, joinBytes(0xff, value.subarray(1))),
  stray(tx, { key, value }) {
    for (const other of [flipLast(key), joinBytes(key, 0xee), joinBytes(key[0], 0xee)]) tx.put(other, value);
  },
};

test.each(Object.keys(HARMS))("%s entries are found and fixed in every derived table", (kind) =>
  withCopy(async (path) => {
    // With the journal flushed, nothing recomputes the root behind the test's back.
    await using(path, (storage) => storage.trie.flush());
    await edit(path, flushUsage);
    await edit(path, (tx) => DERIVED.map((table) => HARMS[kind](tx, firstIn(tx, Table[table]))));
    await expectRepair(path, ...DERIVED.map((table) => `${table} ${kind}`));
    expect(await rootIn(path)).toEqual(originalRoot);
  }),
);

const wipe = (tx, table) => [...tx.keys({ prefix: joinBytes(table) })].map((key) => tx.delete(key));

test.each([
  ["a wrong count of fids", "Meta wrong", (tx) => tx.put(metaKey("fidCount"), uint64(7))],
  ["a lost count of fnames", "Meta missing", (tx) => tx.delete(metaKey("fnameCount"))],
  ["a lost journal", "Trie missing", (tx) => wipe(tx, Table.TrieJournal)],
  ["a lost usage journal", "Usage missing", (tx) => wipe(tx, Table.UsageJournal)],
  [
    "a count in the journal for an empty set",
    "Usage stray",
    (tx) => {
      const unflushed = new UnflushedUsage(tx);
      unflushed.add({ fid: 77, set: SetId.Casts, count: 7, floor: 0 });
      unflushed.write(tx);
    },
  ],
  ["a usage page after a gap", "UsageJournal stray", (tx) => tx.put(joinBytes(Table.UsageJournal, uint32(99)), EMPTY)],
  ["a garbled journal", "TrieJournal stray", (tx) => tx.put(firstIn(tx, Table.TrieJournal).key, Buffer.of(0))],
  ["a journal page after a gap", "TrieJournal stray", (tx) => tx.put(joinBytes(Table.TrieJournal, uint32(99)), EMPTY)],
  [
    "a record's wrong type",
    "Messages wrong",
    (tx) => tx.put(keyOf(cast), joinBytes(2, tx.get(keyOf(cast)).subarray(1))),
  ],
  [
    "a floor above the earliest message",
    "Usage wrong",
    (tx) => [flushUsage(tx), tx.put(usageKey(1, SetId.Casts), joinBytes(uint32(1), uint32(NOW + 1)))],
  ],
  ["the loss of all that is derived", "Slots missing", (tx) => DERIVED.map((table) => wipe(tx, Table[table]))],
])("%s is found and fixed", (_, line, harm) =>
  withCopy(async (path) => {
    await edit(path, harm);
    await expectRepair(path, line);
    expect(await rootIn(path)).toEqual(originalRoot);
  }),
);

test("a repair of the trie that is interrupted is finished by the next start", () =>
  withCopy(async (path) => {
    const db = await Database.open(path);
    const checkDiskSpace = db.checkDiskSpace.bind(db);
    let commits = 0;
    db.checkDiskSpace = (bytes) => checkDiskSpace(++commits > 3 ? Number.POSITIVE_INFINITY : bytes);
    await expect(replaceTrie(db).finally(() => db.close())).rejects.toThrow(/disk is full/);
    expect(linesOf(await checkDatabase(path))).toEqual(["Trie missing"]);
    expect(await rootIn(path)).toEqual(originalRoot);
  }));

test("a message that does not match its hash is dropped, and can be merged again", () =>
  withCopy(async (path) => {
    const garble = (bytes) => Buffer.from(bytes.toString("latin1").replace("hello", "jello"), "latin1");
    await edit(path, (tx) => tx.put(keyOf(cast), garble(tx.get(keyOf(cast)))));
    await expectRepair(path, "Messages corrupt");
    expect(await using(path, (storage) => storage.mergeMessages([cast]))).toEqual([undefined]);
    expect(await rootIn(path)).toEqual(originalRoot);
  }));

test.each([-1, 1])("of two rivals that a lost slot let in, the winner stays (%i s apart)", (offset) =>
  withCopy(async (path) => {
    const unlike = alice.unreact(NOW + offset, "https://a.example");
    await edit(path, (tx) => tx.delete(slotKey(SetId.Reactions, rowOf(like).conflictKey)));
    await using(path, (storage) => storage.mergeMessages([unlike]));
    await expectRepair(path, "Messages stray");
    const lost = await using(path, ({ trie }) => trie.lacking([like, unlike].map(messageSyncId)));
    expect(lost).toEqual([messageSyncId(offset < 0 ? unlike : like)]);
  }),
);

test.each(["ChainEvents", "Fnames"])("nothing is fixed on top of corrupt %s", (table) =>
  withCopy(async (path) => {
    await edit(path, (tx) => tx.put(firstIn(tx, Table[table]).key, Buffer.of(0xff)));
    const report = await checkDatabase(path, { repair: true });
    expect(report).toMatchObject({ isRepairable: false, isSound: false });
    expect(linesOf(report)).toContain(`${table} corrupt`);
    expect(await checkDatabase(path)).toEqual(report);
  }),
);

test("tables that the check does not know are left alone", () =>
  withCopy(async (path) => {
    await edit(path, (tx) => tx.put(Buffer.of(200, 1), EMPTY));
    expect((await checkDatabase(path, { repair: true })).damage).toEqual([]);
    expect(await edit(path, (tx) => tx.get(Buffer.of(200, 1)))).toEqual(EMPTY);
  }));

test("a missing database is not created, and a newer one is not touched", () =>
  withCopy(async (path) => {
    await expect(checkDatabase(join(path, "none"), { repair: true })).rejects.toThrow(/there is no database/);
    expect(existsSync(join(path, "none"))).toBe(false);
    await edit(path, (tx) => tx.put(metaKey("format"), uint64(999)));
    await expect(checkDatabase(path, { repair: true })).rejects.toThrow(/upgrade Lyman/);
  }));
