import { Database, Writer } from "@lyman/db";
import { FarcasterNetwork } from "@lyman/protocol";
import { withTempDir } from "@lyman/testing/databases";
import { openTestStorage } from "@lyman/testing/storage";
import { alice, mergeChain } from "@lyman/testing/storage-helpers";
import { describe, expect, test } from "vitest";
import { FORMAT_VERSION } from "./format.ts";
import { writeMeta } from "./meta.ts";

describe("opening", () => {
  test("another network's database is rejected, and stays whole", () =>
    withTempDir(async (dir) => {
      const storage = await openTestStorage(dir);
      await mergeChain(storage, alice.register());
      await storage.close();
      const asMainnet = openTestStorage(dir, { network: FarcasterNetwork.MAINNET });
      await expect(asMainnet).rejects.toThrow(/belongs to network devnet \(3\), not mainnet \(1\)/);
      const reopened = await openTestStorage(dir);
      expect(reopened.chain.fidCount()).toBe(1);
      await reopened.close();
    }));

  test("a newer format is rejected", () =>
    withTempDir(async (dir) => {
      const db = await Database.open(dir);
      await new Writer(db).run((tx) => writeMeta(tx, "format", FORMAT_VERSION + 1));
      db.close();
      await expect(openTestStorage(dir)).rejects.toThrow(new RegExp(`has format ${FORMAT_VERSION + 1}.*upgrade Lyman`));
    }));
});
