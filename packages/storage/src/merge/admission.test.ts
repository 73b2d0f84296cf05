import { withStorage } from "@lyman/testing/storage";
import { alice, eventsOf, merge, mergeChain, withAlice } from "@lyman/testing/storage-helpers";
import { describe, expect, test } from "vitest";

describe("admission", () => {
  test("a message needs an fid, then a key, then storage, and a rejection changes nothing", () =>
    withStorage(async (storage) => {
      const outcomes = [];
      for (const event of alice.onboarding()) {
        const before = [await storage.trie.root(), eventsOf(storage)];
        outcomes.push(...(await merge(storage, alice.cast(1))));
        expect([await storage.trie.root(), eventsOf(storage)]).toEqual(before);
        await mergeChain(storage, event);
      }
      outcomes.push(...(await merge(storage, alice.cast(1), alice.cast(1))));
      expect(outcomes).toEqual(["unknown_fid", "unknown_signer", "no_storage", "ok", "duplicate"]);
    }));

  test("a key removed earlier in the same commit signs nothing", () =>
    withAlice(async (storage) => {
      await merge(storage, alice.cast(1));
      const [, outcomes] = await Promise.all([mergeChain(storage, alice.removeKey()), merge(storage, alice.cast(2))]);
      expect(outcomes).toEqual(["unknown_signer"]);
    }));

  test("an auth address cannot sign", () =>
    withStorage(async (storage) => {
      const event = alice.addKey();
      event.signerEventBody.keyType = 2;
      await mergeChain(storage, alice.register(), event, alice.rent());
      expect(await merge(storage, alice.cast(1))).toEqual(["unknown_signer"]);
      expect(storage.chain.activeKeys(1, {}).events).toEqual([event]);
    }));
});
