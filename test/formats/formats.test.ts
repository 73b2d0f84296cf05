// Each folder holds a database as one format wrote it, and what that version of Lyman read from it.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { EMPTY } from "@lyman/common";
import { Database, Writer } from "@lyman/db";
import { hash160 } from "@lyman/protocol";
import { checkDatabase, FORMAT_VERSION } from "@lyman/storage";
import { migrate } from "@lyman/storage/internal/maintenance/migrations.ts";
import { RetiredTable } from "@lyman/storage/internal/schema/tables.ts";
import { withTempDir } from "@lyman/testing/databases";
import { oldSdkClient, range, rootOf, sandbox } from "@lyman/testing/fixtures";
import { openTestStorage } from "@lyman/testing/storage";
import { silentLogger } from "@lyman/testing/users";
import { expect, test } from "vitest";

const FORMATS = readdirSync(import.meta.dirname).filter((name) => /^\d+$/.test(name));
const digest = (items) => hash160(Buffer.concat(items)).toString("hex");

function withCopy(format, work) {
  return withTempDir((path) => {
    cpSync(join(import.meta.dirname, format, "db"), path, { recursive: true });
    return work(path);
  });
}

async function expectWhole(format, path) {
  const storage = await openTestStorage(path);
  const [root, ids] = [await storage.trie.root(), await storage.trie.idsBeneath(EMPTY, 10_000)];
  const events = storage.events.read(0).items;
  const contents = {
    rootHash: root.hash.toString("hex"),
    ids: ids.length,
    events: events.length,
    eventsHash: digest(events),
    nextEventId: storage.events.nextId,
    messagesHash: digest(ids.flatMap((id) => storage.messages.bySyncId(id) ?? [])),
    used: [1, 2].map((fid) => storage.storageLimits(fid).limits.map(({ used }) => used)),
  };
  await storage.close();
  expect(contents).toEqual(JSON.parse(readFileSync(join(import.meta.dirname, format, "contents.json"), "utf8")));
  expect((await checkDatabase(path)).damage).toEqual([]);

  const db = await Database.open(path);
  const retired = Object.values(RetiredTable).filter(Number.isInteger);
  expect(retired.flatMap((table) => [...db.keys({ prefix: Buffer.of(table) })])).toEqual([]);
  db.close();
}

test("there is a sample of every format", () => {
  expect(FORMATS.map(Number).sort((a, b) => a - b)).toEqual(range(FORMAT_VERSION));
});

test("lyman start serves a data directory of format 1", async () => {
  const box = sandbox();
  cpSync(join(import.meta.dirname, "1"), join(box.dir, "hub"), { recursive: true });
  const { rootHash } = JSON.parse(readFileSync(join(box.dir, "hub/contents.json"), "utf8"));
  expect(await rootOf(oldSdkClient((await box.startHub("hub")).grpc))).toBe(rootHash);
});

test.each(FORMATS)("format %s opens whole", (format) => withCopy(format, (path) => expectWhole(format, path)));

test("a migration shows its progress, and stops between two commits when it is told to", () =>
  withCopy("1", async (path) => {
    const [stopping, tasks] = [new AbortController(), []];
    const startMeter = (task) => ({ update: (done) => done === 300 && stopping.abort(), end: () => tasks.push(task) });
    await expect(openTestStorage(path, { signal: stopping.signal, startMeter })).rejects.toThrow(/aborted/);
    expect(tasks).toEqual(["moving events into pages"]);
    await expectWhole("1", path);
  }));

test("damage to format 1's sync ids does not come along", () =>
  withCopy("1", async (path) => {
    const db = await Database.open(path);
    const [id] = db.keys({ prefix: Buffer.of(RetiredTable.TrieIds) });
    await new Writer(db).run((tx) => tx.put(id.subarray(0, -1), EMPTY));
    db.close();
    await expectWhole("1", path);
  }));

test("a migration that is interrupted after any commit resumes at the next start", async () => {
  let [commits, isDone] = [0, false];
  while (!isDone && ++commits < 50) {
    await withCopy("1", async (path) => {
      const db = await Database.open(path);
      const [begin, crash] = [db.begin.bind(db), new Error("crash")];
      let left = commits;
      db.begin = () => (left-- > 0 ? begin() : Object.assign(begin(), { commit: () => Promise.reject(crash) }));
      isDone = await migrate(db, silentLogger).then(
        () => true,
        (error) => void expect(error.cause).toBe(crash),
      );
      db.close();
      if (!isDone) await expect(checkDatabase(path)).rejects.toThrow(/older format: start the hub once/);
      await expectWhole("1", path);
    });
  }
  expect([isDone, commits > 5]).toEqual([true, true]);
});
