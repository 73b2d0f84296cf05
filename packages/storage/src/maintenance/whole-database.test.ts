import { Database, Writer } from "@lyman/db";
import { messageSyncId } from "@lyman/protocol";
import { withTempDir } from "@lyman/testing/databases";
import { openTestStorage } from "@lyman/testing/storage";
import { alice, merge, mergeChain, range } from "@lyman/testing/storage-helpers";
import { Trie } from "@lyman/trie";
import { expect, test } from "vitest";
import { TRIE_TABLES } from "./sync-ids.ts";

test("a rebuild fixes a trie that has drifted from the messages", () =>
  withTempDir(async (dir) => {
    const storage = await openTestStorage(dir);
    await mergeChain(storage, ...alice.onboarding(3));
    await merge(storage, ...range(300).map((time) => alice.cast(time)));
    const root = await storage.trie.root();
    await storage.close();

    const db = await Database.open(dir);
    const writer = new Writer(db);
    const trie = new Trie(db, writer, TRIE_TABLES);
    await writer.run((_tx) => [
      trie.delete(messageSyncId(alice.cast(7))),
      range(5000, 1000).map((n) =>
        trie.insert(messageSyncId({ data: { type: 1, fid: 1, timestamp: n }, hash: Buffer.alloc(20) })),
      ),
    ]);
    db.close();

    const drifted = await openTestStorage(dir);
    expect(await drifted.trie.root()).not.toEqual(root);
    await drifted.rebuildTrie();
    expect(await drifted.trie.root()).toEqual(root);
    await drifted.close();
  }));
