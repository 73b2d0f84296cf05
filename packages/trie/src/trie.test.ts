import { EMPTY, joinBytes, uint32 } from "@lyman/common";
import { Writer } from "@lyman/db";
import { hash160, timePrefix } from "@lyman/protocol";
import { withDatabase } from "@lyman/testing/databases";
import { naiveTrie, TEST_TABLES } from "@lyman/testing/naive-trie";
import { propertyRuns } from "@lyman/testing/users";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Trie, TrieAudit } from "./index.ts";

const idOf = (timestamp, fid, set, hash) => joinBytes(timePrefix(timestamp), 1, uint32(fid), set, hash);
const rootHex = async (trie) => (await trie.root()).hash.toString("hex");
const withTrie = (work) => withDatabase((db, writer) => work(new Trie(db, writer, TEST_TABLES), writer, db));

test("known roots and snapshots", () =>
  withTrie(async (trie, writer) => {
    const ids = [
      idOf(94_608_000, 1234, 1, Buffer.alloc(20, 0x11)),
      idOf(94_608_000, 1234, 1, Buffer.alloc(20, 0x22)),
      idOf(94_608_001, 1, 3, Buffer.alloc(20, 0x33)),
    ];
    const roots = [await rootHex(trie)];
    for (const id of ids) {
      await writer.run((_tx) => trie.insert(id));
      roots.push(await rootHex(trie));
    }
    expect(roots).toEqual([
      "",
      "7b2148c6a08074df53217d2ba2c16a7a7c800f6a",
      "2aff23979217a0f973e5bfde23c35c8902c96189",
      "4c923934ea734162651c6906d559acd304986321",
    ]);

    const whole = await trie.snapshot(Buffer.from("0094608001"));
    expect([whole.excludedHashes.length, whole.count]).toEqual([11, 2]);
    const partial = await trie.snapshot(Buffer.from("009460801"));
    expect([String(partial.prefix), partial.excludedHashes.length, partial.count]).toEqual(["00946080", 9, 3]);

    await writer.run((_tx) => ids.map((id) => trie.delete(id)));
    expect(await rootHex(trie)).toBe("af1349b9f5f9a1a6a0404dea36dcc9499bcb25c9");
  }));

async function expectSameAlong(trie, ids, path) {
  let expected = naiveTrie(ids);
  for (let depth = 0; depth <= path.length; depth++) {
    const prefix = path.subarray(0, depth);
    const children = [...(expected?.children ?? [])].map(([byte, { count, hash }]) => ({ byte, count, hash }));
    expect(await trie.node(prefix)).toEqual(expected && { count: expected.count, hash: expected.hash, children });
    const beneath = expected ? ids.filter((id) => id.subarray(0, depth).equals(prefix)).sort(Buffer.compare) : [];
    expect(await trie.idsBeneath(prefix, 1000)).toEqual(beneath);
    expected = expected?.children.get(path[depth]);
  }
}

test("any inserts, deletes, queries and restarts leave the trie equal to a naive one", async () => {
  // Few timestamps and fids, so that nodes at every depth grow past the stored size and shrink again.
  const timestamps = [100, 100, 100, 100, 101, 110, 99_999, 4_000_000_000];
  const pool = Array.from({ length: 400 }, (_, n) => idOf(timestamps[n % 8], n % 3, 1, hash160(uint32(n))));
  const slice = fc.tuple(fc.nat(399), fc.nat(250)).map(([start, length]) => pool.slice(start, start + length));
  const step = fc.record({
    change: fc.constantFrom("insert", "insert", "delete"),
    ids: slice,
    after: fc.constantFrom("nothing", "ask", "restart"),
  });

  const property = fc.asyncProperty(fc.array(step, { maxLength: 10 }), fc.constantFrom(...pool), (steps, path) =>
    withDatabase(async (db) => {
      let writer = new Writer(db);
      let trie = new Trie(db, writer, TEST_TABLES);
      const model = new Set([pool[0]]);
      await writer.run((_tx) => trie.insert(pool[0]));
      for (const { change, ids, after } of steps) {
        await writer.run((_tx) => ids.map((id) => trie[change](id)));
        for (const id of ids) model[change === "insert" ? "add" : "delete"](id);
        if (after === "ask") expect((await trie.root()).hash).toEqual(naiveTrie([...model]).hash);
        if (after === "restart") {
          // All that was in memory is lost, as in a crash.
          writer = new Writer(db);
          trie = new Trie(db, writer, TEST_TABLES);
        }
      }
      await expectSameAlong(trie, [...model], path);
      const strangers = [EMPTY, path.subarray(0, 11), joinBytes(path, 0)];
      const lacking = [...strangers, ...pool.filter((id) => !model.has(id))].sort(Buffer.compare);
      expect(await trie.lacking([...pool, ...strangers])).toEqual(lacking);
      const findings = [...new TrieAudit(db, TEST_TABLES).comparisons(() => undefined)].filter(Boolean);
      expect(findings.map(({ found }) => found)).toEqual(findings.map(({ expected }) => expected));
    }),
  );
  await fc.assert(property, { seed: 1, numRuns: propertyRuns(30) });
});

test("a change in a very busy second reads only the records on its path", () =>
  withTrie(async (trie, writer, db) => {
    const ids = Array.from({ length: 20_001 }, (_, n) => idOf(100, 1, 1, hash160(uint32(n))));
    await writer.run((_tx) => ids.slice(1).map((id) => trie.insert(id)));

    let recordsRead = 0;
    await writer.run((_tx) => trie.insert(ids[0]));
    const get = db.get.bind(db);
    db.get = (key) => ++recordsRead && get(key);
    const root = await trie.root();
    expect(root).toMatchObject({ count: ids.length, hash: naiveTrie(ids).hash });
    expect(recordsRead).toBeGreaterThan(0);
    expect(recordsRead).toBeLessThan(25);
  }));

test("queries commit nothing, and a later flush stores what they computed", () =>
  withTrie(async (trie, writer, db) => {
    const ids = Array.from({ length: 50 }, (_, n) => idOf(n, 1, 1, hash160(uint32(n))));
    let syncs = 0;
    const sync = db.sync.bind(db);
    db.sync = () => ++syncs && sync();
    for (const [index, id] of ids.entries()) {
      await writer.run((_tx) => trie.insert(id));
      if (index < 45) expect((await trie.root()).hash).toEqual(naiveTrie(ids.slice(0, index + 1)).hash);
    }
    expect(syncs).toBe(ids.length);
    await trie.flush();
    expect([...db.keys({ prefix: Buffer.of(TEST_TABLES.journal) })]).toEqual([]);
    expect(new TrieAudit(db, TEST_TABLES).root().hash).toEqual(naiveTrie(ids).hash);
  }));

test("an aborted transaction leaves no mark, even if it had rewritten the records", () =>
  withTrie(async (trie, writer) => {
    const [kept, lost] = [1, 2].map((n) => idOf(n, 1, 1, hash160(uint32(n))));
    await writer.run((_tx) => trie.insert(kept));
    const faulty = (_tx) => {
      trie.insert(lost);
      throw new Error("fault");
    };
    await trie.root();
    await Promise.allSettled([trie.flush(), writer.run(faulty)]);
    expect((await trie.root()).hash).toEqual(naiveTrie([kept]).hash);
    expect(await trie.lacking([kept, lost])).toEqual([lost]);
  }));
