// Each test simulates a lost block or commit by editing the entries that it would have held.
import { join } from "node:path";
import { EMPTY, joinBytes, noMeter } from "@lyman/common";
import { Database, Writer } from "@lyman/db";
import { YEAR_SECONDS } from "@lyman/protocol";
import { withTempDir } from "@lyman/testing/databases";
import { deliver, holds, openTestStorage } from "@lyman/testing/storage";
import { TestUser } from "@lyman/testing/users";
import { expect, test } from "vitest";
import { encodeRecord, messageKey, rowOf } from "../../messages/rows.ts";
import { writeMeta } from "../../schema/meta.ts";
import { Table } from "../../schema/tables.ts";
import { salvageDatabase } from "./salvage.ts";

const [alice, doomed] = [new TestUser(1), new TestUser(1, 1)];
const RENTED_AT = 1_800_000_000;
const [kept, removed, revoked] = [alice.cast(1), alice.cast(2), doomed.cast(3)];

const putMessage = (tx, message) =>
  tx.put(messageKey(1, rowOf(message).set.id, rowOf(message).position), encodeRecord(message, EMPTY));

function loseTable(tx, ...prefix) {
  for (const key of [...tx.keys({ prefix: joinBytes(...prefix) })]) tx.delete(key);
}

const afterSalvage = (lose, work) =>
  withTempDir(async (dir) => {
    const [from, to] = [join(dir, "old"), join(dir, "new")];
    const old = await openTestStorage(from);
    const events = [alice.register(), alice.addKey(), doomed.addKey(), alice.rent(1, RENTED_AT)];
    await old.mergeChainEvents(events, { nextChainBlock: 200, lastBlockTime: RENTED_AT });
    await deliver(old, [kept, removed, revoked, alice.removeCast(4, removed.hash), doomed.removeKey()]);
    const before = { root: await old.trie.root(), nextId: old.events.nextId };
    await old.close();
    const db = await Database.open(from);
    await new Writer(db).run(lose).finally(() => db.close());

    const report = await salvageDatabase(from, to, noMeter);
    const storage = await openTestStorage(to);
    await work({ storage, report, ...before }).finally(() => storage.close());
  });

test("messages whose deletion is lost do not come back, and a forged one is left out", () =>
  afterSalvage(
    (tx) => {
      const forged = alice.cast(5);
      forged.bytes[forged.bytes.indexOf(forged.signature)] ^= 1;
      for (const message of [removed, revoked, forged]) putMessage(tx, message);
    },
    async ({ storage, report, root }) => {
      expect(await storage.trie.root()).toEqual(root);
      expect(report).toMatchObject({ messages: 2, chainEvents: 5, lost: { invalid: 1 } });
    },
  ));

test("messages whose chain events are lost are kept, and the chain is read again", () =>
  afterSalvage(
    (tx) => loseTable(tx, Table.ChainEvents),
    async ({ storage }) => {
      await Promise.all([storage.finishRevocations(), storage.pruneExpired()]);
      expect([holds(storage, kept), storage.cursor("nextChainBlock")]).toEqual([true, undefined]);
    },
  ));

test("all that is derived is rebuilt, the network and the expiries too, and subscribers hear of the gap", () =>
  afterSalvage(
    (tx) => {
      for (const table of Object.values(Table).filter(Number.isInteger))
        if (table !== Table.Messages && table !== Table.ChainEvents) loseTable(tx, table);
    },
    async ({ storage, report, root, nextId }) => {
      expect([await storage.trie.root(), report.network]).toEqual([root, 3]);
      expect(storage.events.startAfterLoss(nextId - 1, 1e9)).toBeGreaterThanOrEqual(nextId);
      await storage.mergeChainEvents([], { lastBlockTime: RENTED_AT + YEAR_SECONDS });
      await storage.pruneExpired();
      expect(holds(storage, kept)).toBe(false);
    },
  ));

test("a newer format is refused", () =>
  expect(afterSalvage((tx) => writeMeta(tx, "format", 99))).rejects.toThrow(/format 99.*upgrade/));
