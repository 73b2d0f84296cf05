import { readdirSync } from "node:fs";
import { join } from "node:path";
import { Database, Writer } from "@lyman/db";
import { checkDatabase } from "@lyman/storage";
import { Table } from "@lyman/storage/internal/schema/tables.ts";
import { alice, sandbox, startKnownHub } from "@lyman/testing/fixtures";
import { deliver, openTestStorage } from "@lyman/testing/storage";
import { expect, test } from "vitest";

test("lyman db check refuses what it cannot check, reports damage and repairs it", async () => {
  const box = sandbox();
  const check = (...flags) => box.run("db", "check", "--data-dir", "hub", ...flags);
  expect(await check("--repair")).toEqual({ code: 1, stdout: "", stderr: "lyman: there is no database in hub/db\n" });
  expect(readdirSync(box.dir)).toEqual([]);

  const hub = await startKnownHub([], box);
  await hub.post(alice.cast(100_000_000));
  expect(await check()).toMatchObject({ code: 1, stderr: expect.stringMatching(/^lyman: .* locked by a hub .*\n$/) });
  await hub.stop();

  const db = await Database.open(join(box.dir, "hub/db"));
  await new Writer(db).run((tx) => tx.put(Buffer.of(Table.Slots, 1), Buffer.of(1)));
  db.close();
  const found = /devnet \(3\)\.\n {2}Slots: 1 stray, such as 0x0301\n/;
  expect(await check()).toMatchObject({ code: 1, stdout: expect.stringMatching(found) });
  expect(await check("--repair")).toMatchObject({ code: 0, stdout: expect.stringMatching(/is repaired/) });
  const { code, stdout } = await check("--json");
  expect([code, JSON.parse(stdout)]).toEqual([
    0,
    { network: 3, messages: 1, damage: [], isRepairable: true, isSound: true },
  ]);
});

test("lyman db compact reclaims the disk space of deleted messages, and keeps the rest", async () => {
  const box = sandbox();
  const compact = (...flags) => box.run("db", "compact", "--data-dir", "hub", ...flags);
  expect(await compact()).toEqual({ code: 1, stdout: "", stderr: "lyman: there is no database in hub/db\n" });

  const path = join(box.dir, "hub/db");
  const casts = Array.from({ length: 1000 }, (_, index) => alice.cast(index + 1));
  for (const items of [[...alice.onboarding(10), casts], [alice.removeKey()]]) {
    const storage = await openTestStorage(path);
    await deliver(storage, items);
    await storage.trimEvents(-1000);
    await storage.close();
  }
  const { bytesBefore, bytesAfter } = JSON.parse((await compact("--json")).stdout);
  expect(bytesAfter).toBeLessThan(bytesBefore / 4);
  expect((await compact()).stdout).toMatch(/^Compacted the database from \d+\.\d kB to \d+\.\d kB\.\n$/);
  expect(await checkDatabase(path)).toMatchObject({ messages: 0, damage: [] });
  const storage = await openTestStorage(path);
  expect(storage.chain.fidCount()).toBe(1);
  await storage.close();
});
