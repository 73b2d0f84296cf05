import { HubEventType, messageSyncId, SetId, SignerEventType } from "@lyman/protocol";
import { withTempDir } from "@lyman/testing/databases";
import { openTestStorage } from "@lyman/testing/storage";
import {
  alice,
  alicesOtherKey,
  countEvents,
  merge,
  mergeChain,
  range,
  timesIn,
  withAlice,
} from "@lyman/testing/storage-helpers";
import { describe, expect, test } from "vitest";

describe("revocation", () => {
  test("takes all that the key signed, removes and compact states too, and nothing else", () =>
    withAlice(async (storage) => {
      const kept = alicesOtherKey.cast(5);
      const revoked = [alice.cast(1), alice.unreact(2, "u"), alice.compactLinks(3, []), alice.setProfile(4, "bio")];
      await merge(storage, kept, ...revoked);
      await mergeChain(storage, alice.removeKey());
      await expect.poll(() => countEvents(storage, HubEventType.REVOKE_MESSAGE)).toBe(revoked.length);
      expect(await storage.trie.lacking([kept, ...revoked].map(messageSyncId))).toEqual(revoked.map(messageSyncId));
      expect(await mergeChain(storage, alice.addKey(101))).toEqual(["conflict"]);
    }));

  test("goes on after a restart", () =>
    withTempDir(async (dir) => {
      const first = await openTestStorage(dir);
      await mergeChain(first, ...alice.onboarding(30));
      await merge(first, ...range(3000).map((time) => alice.cast(time)));
      await mergeChain(first, alice.removeKey());
      await first.close();

      const second = await openTestStorage(dir);
      expect(timesIn(second, SetId.Casts).length).toBeGreaterThan(2000);
      await expect.poll(() => timesIn(second, SetId.Casts)).toEqual([]);
      await second.close();
    }));

  test("a reset key is inactive until it is added again", () =>
    withAlice(async (storage) => {
      await merge(storage, alice.cast(1));
      await mergeChain(storage, alice.keyEvent(SignerEventType.ADMIN_RESET, 10));
      await storage.finishRevocations();
      expect(await merge(storage, alice.cast(1))).toEqual(["unknown_signer"]);
      await mergeChain(storage, alice.addKey(11));
      expect(await merge(storage, alice.cast(1))).toEqual(["ok"]);
    }));
});
