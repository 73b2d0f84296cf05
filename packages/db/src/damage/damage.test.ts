import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { joinBytes, uint32 } from "@lyman/common";
import { hash160 } from "@lyman/protocol";
import { ACCIDENTS, damageFile, fingerprints, largestFile, withTempDir } from "@lyman/testing/databases";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Database, Losses, QUEUE_TABLE, readableEntries, verifyDatabase, Writer } from "../index.ts";
import { readRecords, writeRecord } from "./record-log.ts";

const root = fs.mkdtempSync(join(tmpdir(), "lyman-test-"));
const [closed, killed] = ["closed", "killed"].map((name) => join(root, name));
const COMMITS_IN_LOG = 40;

const keyOf = (table, n) => joinBytes(table, uint32(n));
/** Incompressible bytes, so that a table file has many blocks. */
const noise = (n, hashes) => Buffer.concat(Array.from({ length: hashes }, (_, i) => hash160(keyOf(i, n))));
const range = (count) => [...Array(count).keys()];

/** Hex key → hex value, for every acknowledged write. */
const model = new Map();

// Builds two generations of tables, the newer with deletions and overwrites, and a blob file. `killed` also has a
// write-ahead log of two blocks.
beforeAll(async () => {
  let db = await Database.open(closed);
  const write = (changes) =>
    new Writer(db).run((tx) => {
      for (const [key, value] of changes) {
        if (value) tx.put(key, value);
        else tx.delete(key);
        if (value) model.set(key.toString("hex"), value.toString("hex"));
        else model.delete(key.toString("hex"));
      }
    });
  await write(range(1000).map((n) => [keyOf(2, n), noise(n, n % 100 === 0 ? 150 : 5)]));
  await write(range(100).map((n) => [keyOf(QUEUE_TABLE, n), noise(n, 2)]));
  db.close();
  db = await Database.open(closed);
  await write(range(100).flatMap((n) => [[keyOf(2, 10 * n + 1)], [keyOf(2, 10 * n + 2), Buffer.from("new")]]));
  (await db.checkpoint()).release();
  for (const n of range(COMMITS_IN_LOG)) await write([[keyOf(3, n), noise(n, 50)], [keyOf(QUEUE_TABLE, n)]]);
  fs.cpSync(closed, killed, { recursive: true });
  db.close();
});
afterAll(() => fs.rmSync(root, { recursive: true }));

const withCopy = (original, work) =>
  withTempDir((dir) => {
    fs.cpSync(original, join(dir, "db"), { recursive: true });
    return work(join(dir, "db"));
  });

const inHex = (entries) => new Map(entries.map(({ key, value }) => [key.toString("hex"), value.toString("hex")]));

async function contentsOf(path) {
  const db = await Database.open(path);
  try {
    return inHex([2, 3, QUEUE_TABLE].flatMap((table) => [...db.entries({ prefix: Buffer.of(table) })]));
  } finally {
    db.close();
  }
}

async function salvaged(path) {
  const [entries, losses] = [[], new Losses()];
  for await (const batch of readableEntries(path, `${path}-scratch`, losses)) entries.push(...batch);
  return { contents: inHex(entries), losses };
}

/** Opens for writing twice, as a supervisor's restart would, and then read-only. Each must fail and change no file. */
async function expectRefusal(path, words) {
  const before = fingerprints(path);
  for (const readOnly of [false, false, true]) {
    const { message } = await Database.open(path, { readOnly }).then((db) => db.close() ?? {}, Object);
    for (const word of [...words, "lyman db salvage"]) expect(message).toContain(word);
  }
  expect(Database.exists(path)).toBe(true);
  expect(fingerprints(path)).toEqual(before);
}

function damage(path, pattern, accident, share) {
  const name = largestFile(path, pattern);
  damageFile(join(path, name), accident, share);
  return name;
}

describe.each([
  ["with its count of commits", () => {}],
  ["of an older release, which has no such count", (path) => fs.rmSync(join(path, "lyman.commits"))],
])("a database %s", (_, age) => {
  const cases = [
    ...ACCIDENTS.flatMap((accident) => [/^CURRENT/, /^MANIFEST/].map((pattern) => [pattern, accident, 0.9])),
    ...["deleted", "truncated"].flatMap((accident) => [/sst$/, /blob$/].map((pattern) => [pattern, accident, 0.9])),
    ...["deleted", "zeroed", "flipped"].map((accident) => [/log$/, accident, 0.2]),
  ];

  test.each(cases)("is refused and left as it is, if %s is %s", (pattern, accident, share) =>
    withCopy(killed, async (path) => {
      age(path);
      await expectRefusal(path, [damage(path, pattern, accident, share)]);
    }),
  );

  test("is refused wherever its MANIFEST is cut, even between two records", async () => {
    const name = largestFile(closed, /^MANIFEST/);
    let length = 0;
    for (const { bytes } of [...readRecords(fs.readFileSync(join(closed, name)))].slice(0, -1)) {
      length += writeRecord(bytes).length;
      await withCopy(closed, (path) => {
        age(path);
        fs.truncateSync(join(path, name), length);
        return expectRefusal(path, [name]);
      });
    }
    expect(length).toBeGreaterThan(0);
  });

  test("opens whole with what a crash leaves: a torn commit, and a table that was being written", () =>
    withCopy(killed, async (path) => {
      age(path);
      fs.appendFileSync(join(path, largestFile(path, /log$/)), writeRecord(noise(1, 10)).subarray(0, 100));
      fs.writeFileSync(join(path, "000099.sst"), noise(2, 10));
      expect(await contentsOf(path)).toEqual(model);
    }));
});

test("a log that has lost acknowledged commits is refused, though its end looks merely torn", () =>
  withCopy(killed, (path) => expectRefusal(path, [damage(path, /log$/, "truncated", 0.999), "lose 1 acknowledged"])));

test("a lost log is noticed even if a later one has the latest commit", () =>
  withCopy(killed, (path) => {
    const name = largestFile(path, /log$/);
    const last = [...readRecords(fs.readFileSync(join(path, name)))].at(-1);
    fs.writeFileSync(join(path, "000090.log"), writeRecord(last.bytes));
    damageFile(join(path, name), "truncated");
    return expectRefusal(path, [name]).then(() => {
      fs.rmSync(join(path, name));
      return expectRefusal(path, [name]);
    });
  }));

test("a table that appears after a clean close is not deleted", () =>
  withCopy(closed, (path) => {
    fs.cpSync(join(path, largestFile(path, /sst$/)), join(path, "000099.sst"));
    return expectRefusal(path, ["000099.sst"]);
  }));

test("a folder that has lost all of RocksDB's files is not taken for a new one, until it is reset", () =>
  withCopy(closed, async (path) => {
    for (const name of fs.readdirSync(path)) if (!name.startsWith("lyman.")) fs.rmSync(join(path, name));
    await expectRefusal(path, ["CURRENT"]);
    await Database.destroy(path);
    expect((await contentsOf(path)).size).toBe(0);
  }));

test.each(ACCIDENTS)("a count of commits that is %s costs nothing", (accident) =>
  withCopy(killed, async (path) => {
    damageFile(join(path, "lyman.commits"), accident, 0.1);
    expect(await contentsOf(path)).toEqual(model);
  }),
);

test("a creation that was killed before its last file needs no clean-up", () =>
  withTempDir(async (path) => {
    (await Database.open(path)).close();
    for (const name of fs.readdirSync(path)) if (/^(OPTIONS|lyman)/.test(name)) fs.rmSync(join(path, name));
    expect(Database.exists(path)).toBe(false);
    expect((await contentsOf(path)).size).toBe(0);
  }));

test("a creation that was killed before the OPTIONS file knew the second column family needs no clean-up", () =>
  withTempDir(async (path) => {
    (await Database.open(path)).close();
    const optionsFiles = () =>
      fs
        .readdirSync(path)
        .filter((name) => name.startsWith("OPTIONS"))
        .sort();
    const queueOptions = () =>
      fs.readFileSync(join(path, optionsFiles().at(-1)), "utf8").split('[CFOptions "queue"]')[1];
    fs.rmSync(join(path, optionsFiles().at(-1)));
    expect(queueOptions()).toBeUndefined();
    expect((await contentsOf(path)).size).toBe(0);
    expect(queueOptions()).toMatch(/^ +compression=kZSTD$/m);
  }));

test("a corrupt block fails the read that meets it, and stays known until the file is replaced", () =>
  withCopy(closed, async (path) => {
    const name = largestFile(path, /sst$/);
    // RocksDB caches blocks by table id, which all copies share. Compacting makes a table that no test has cached.
    const fresh = await Database.open(path);
    await fresh.compact();
    fresh.close();
    const file = join(path, largestFile(path, /sst$/));
    expect(file).not.toContain(name);
    const sound = fs.readFileSync(file);
    damageFile(file, "flipped");
    const isDamagedAfter = async (work) => {
      const db = await Database.open(path);
      work(db);
      const { isDamaged } = db;
      db.close();
      return isDamaged;
    };
    const readAll = (db) => [...db.keys({ prefix: Buffer.of(2) })];
    const failure = { errCode: "unavailable.storage_failure", message: expect.not.stringContaining(path) };
    expect(await isDamagedAfter(() => {})).toBe(false);
    expect(await isDamagedAfter((db) => expect(() => readAll(db)).toThrow(expect.objectContaining(failure)))).toBe(
      true,
    );
    expect(await isDamagedAfter(() => {})).toBe(true);
    fs.writeFileSync(file, sound);
    expect(await isDamagedAfter(readAll)).toBe(false);
  }));

test("verifying finds a flipped byte anywhere in a table: data, bloom filter, index or footer", async () => {
  expect(await verifyDatabase(closed)).toEqual([]);
  for (const share of [0, 0.5, 0.97, 0.975, 0.98, 0.985, 0.99, 0.995, 1]) {
    await withCopy(closed, async (path) => {
      damage(path, /sst$/, "flipped", share);
      expect(await verifyDatabase(path), `at ${share}`).toHaveLength(1);
    });
  }
});

describe("what is readable", () => {
  test.each([/^CURRENT/, /^MANIFEST/])("is everything, without %s", (pattern) =>
    withCopy(killed, async (path) => {
      const file = damage(path, pattern, "deleted");
      const before = fingerprints(path);
      expect(await salvaged(path)).toMatchObject({ contents: model, losses: { commits: 0, files: [{ file }] } });
      expect(fingerprints(path)).toEqual(before);
    }),
  );

  test("includes the commits after a corrupt one", () =>
    withCopy(killed, async (path) => {
      const file = damage(path, /log$/, "flipped", 0.2);
      const { contents, losses } = await salvaged(path);
      expect([...contents.keys()].filter((key) => key.startsWith("03"))).toHaveLength(COMMITS_IN_LOG - 1);
      expect(losses).toMatchObject({ commits: 1, files: [{ file }] });
    }));

  test("is all but a corrupt block, and there still what the other tables have", () =>
    withCopy(killed, async (path) => {
      const file = damage(path, /sst$/, "flipped");
      const { contents, losses } = await salvaged(path);
      const lost = [...model].filter(([key]) => !contents.has(key));
      expect([...contents].filter(([key, value]) => model.get(key) !== value)).toEqual([]);
      expect(lost.length).toBeGreaterThan(0);
      expect(lost.length).toBeLessThan(4096 / 100);
      expect(lost.filter(([, value]) => value === Buffer.from("new").toString("hex"))).toEqual([]);
      expect(losses.files).toMatchObject([{ file }]);
    }));
});

test("a record of several blocks reads back", () => {
  const record = Buffer.concat(range(20).map((n) => noise(n, 250)));
  expect([...readRecords(writeRecord(record))]).toEqual([{ bytes: record, corruptFrom: undefined }]);
});

test.each([1022, 1023, 1024, 5000])("a salvage reads all of %i flushed entries", (count) =>
  withTempDir(async (dir) => {
    const path = join(dir, "db");
    const db = await Database.open(path);
    await new Writer(db).runEach(range(count), (tx, n) => tx.put(keyOf(2, n), uint32(n)));
    (await db.checkpoint()).release();
    db.close();
    expect((await salvaged(path)).contents).toEqual(await contentsOf(path));
  }),
);
