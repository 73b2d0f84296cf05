// kiwi-N holds a Kiwi node's database of that format: the two published messages, as sent by a holder's key.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { Database, Writer } from "@lyman/db";
import { storedMembers } from "@lyman/kiwi/internal/chain/follow.ts";
import { Store } from "@lyman/kiwi/internal/store/store.ts";
import { claimFormat, FORMAT_VERSION } from "@lyman/kiwi/internal/store/tables.ts";
import { hex, range, sandbox } from "@lyman/testing/fixtures";
import { A, B, INDEX_A, SIGNER } from "@lyman/testing/kiwi-vectors";
import { expect, onTestFinished, test } from "vitest";

const HOLDER = "0x0000000000000000000000000000000000000001";

test.each(range(FORMAT_VERSION))("a Kiwi node's format %i opens whole", async (format) => {
  const { dir } = sandbox();
  cpSync(join(import.meta.dirname, `kiwi-${format}/db`), dir, { recursive: true });
  const db = await Database.open(dir);
  onTestFinished(() => db.close());
  const writer = new Writer(db);
  await writer.run((tx) => claimFormat(tx, dir));
  const [store, members] = [new Store(db, writer), storedMembers(db)];
  const entries = [...(await store.list("amplify", 0, 9)), ...(await store.list("comment", 0, 9))];
  expect(entries).toMatchObject([A, B].map((message) => ({ message, signer: SIGNER.address, identity: HOLDER })));
  expect([hex((await store.trie.root()).hash), hex(store.storyOf(A))]).toEqual([
    "043e0d53114b5f142b4c92d1e1b9796340ef00e6",
    INDEX_A,
  ]);
  expect((await store.addFromClient({ ...entries[0], index: Buffer.alloc(36) })).message).toMatch("duplicate");
  expect([members.allowlist(), members.delegations()]).toEqual([[HOLDER], { [SIGNER.address]: HOLDER }]);
});
