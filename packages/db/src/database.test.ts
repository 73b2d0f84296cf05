import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { withDatabase, withTempDir } from "@lyman/testing/databases";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Database, QUEUE_TABLE } from "./index.ts";

const text = (value) => Buffer.from(value);

test.each([2, QUEUE_TABLE])(
  "a range of table %i holds exactly its keys, in either direction, committed or not",
  (table) =>
    withDatabase(async (db, writer) => {
      const alphabet = [0, 1, 0xfe, 0xff];
      const keys = [table - 1, table, table + 1].flatMap((first) => [
        Buffer.of(first),
        ...alphabet.flatMap((a) => [Buffer.of(first, a), ...alphabet.map((b) => Buffer.of(first, a, b))]),
      ]);
      const bytes = (maxLength) =>
        fc.array(fc.constantFrom(...alphabet), { maxLength }).map((list) => Buffer.from(list));
      const ranges = fc.record({
        prefix: bytes(1).map((tail) => Buffer.concat([Buffer.of(table), tail])),
        from: fc.option(bytes(2), { nil: undefined }),
        before: fc.option(bytes(2), { nil: undefined }),
        reverse: fc.boolean(),
        limit: fc.option(fc.integer({ min: 1, max: 5 }), { nil: undefined }),
      });
      const check = (reader) => {
        const property = fc.property(ranges, (range) => {
          const { prefix, from, before, reverse, limit } = range;
          const expected = keys.filter((key) => {
            const tail = key.subarray(prefix.length);
            if (!key.subarray(0, prefix.length).equals(prefix)) return false;
            return !(from && tail.compare(from) < 0) && !(before && tail.compare(before) >= 0);
          });
          const ordered = (reverse ? expected.toReversed() : expected).slice(0, limit);
          expect([...reader.keys(range)]).toEqual(ordered);
          expect([...reader.entries(range)]).toEqual(ordered.map((key) => ({ key, value: key })));
        });
        fc.assert(property, { seed: 1, numRuns: 500 });
      };
      await writer.run((tx) => {
        for (const key of keys) tx.put(key, key);
        check(tx);
      });
      check(db);
    }),
);

test("empty, small and large values come back whole", () =>
  withDatabase(async (db, writer) => {
    const values = [0, 1, 65_535, 65_536, 200_000].map((length) => Buffer.alloc(length, length % 251));
    await writer.run((tx) => values.map((value, index) => tx.put(Buffer.of(1, index), value)));
    const read = values.map((_, index) => db.get(Buffer.of(1, index)));
    expect(read.map((value, index) => value.equals(values[index]))).not.toContain(false);
    expect(db.get(Buffer.of(2))).toBeUndefined();
  }));

test("jobs of one tick share a commit, and each sees the writes of those before", () =>
  withDatabase(async (db, writer) => {
    let commits = 0;
    writer.enlist({ afterCommit: () => commits++ });
    const increment = (tx) => {
      const next = (tx.get(text("n"))?.[0] ?? 0) + 1;
      tx.put(text("n"), Buffer.of(next));
      return next;
    };
    expect(await Promise.all([1, 2, 3].map(() => writer.run(increment)))).toEqual([1, 2, 3]);
    expect(commits).toBe(1);
    expect(db.get(text("n"))).toEqual(Buffer.of(3));
  }));

test("a job that throws leaves nothing behind, and does not affect the other jobs", () =>
  withDatabase(async (db, writer) => {
    const put = (key) => writer.run((tx) => tx.put(text(key), text(key)));
    const faulty = (tx) => {
      tx.put(text("kb"), text("half"));
      tx.put(Buffer.of(QUEUE_TABLE), text("half"));
      throw new Error("fault");
    };
    const results = await Promise.allSettled([put("ka"), writer.run(faulty), put("kc")]);
    expect(results.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
    expect([...db.keys({ prefix: text("k") })].map(String)).toEqual(["ka", "kc"]);
    expect(db.get(Buffer.of(QUEUE_TABLE))).toBeUndefined();
  }));

test("a long job gives the event loop turns, and is still kept whole or not at all", () =>
  withDatabase(async (db, writer) => {
    const keys = Array.from({ length: 10_000 }, (_, n) => text(`k${n}`));
    const seen = [];
    const step = (tx, key) => {
      if (key === keys[0]) setImmediate(() => seen.push(db.get(key), tx.writeCount < keys.length));
      tx.put(key, key);
    };
    await expect(writer.runEach([...keys, undefined], step)).rejects.toThrow();
    expect(seen).toEqual([undefined, true]);
    expect([...db.keys({ prefix: text("k") })]).toEqual([]);
    await writer.runEach(keys, step);
    expect([...db.keys({ prefix: text("k") })]).toHaveLength(keys.length);
  }));

test("closing finishes queued jobs and rejects new ones", () =>
  withDatabase(async (db, writer) => {
    void writer.run((tx) => tx.put(text("k"), text("v")));
    await writer.close();
    expect(db.get(text("k"))).toEqual(text("v"));
    await expect(writer.run(() => {})).rejects.toMatchObject({ errCode: "unavailable" });
  }));

test("a database cannot be opened twice, even by one process", () =>
  withTempDir(async (dir) => {
    const first = await Database.open(dir);
    await expect(Database.open(dir)).rejects.toThrow(/locked/);
    first.close();
    (await Database.open(dir)).close();
  }));

test("a path that cannot be a directory is named", () =>
  withTempDir(async (dir) => {
    writeFileSync(join(dir, "file"), "");
    await expect(Database.open(join(dir, "file", "db"))).rejects.toThrow(/cannot open the database in .*file.db/);
  }));
