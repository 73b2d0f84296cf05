import { HubEventType, SetId, StoreType, YEAR_SECONDS } from "@lyman/protocol";
import { withStorage } from "@lyman/testing/storage";
import { alice, countEvents, merge, mergeChain, range, timesIn, withAlice } from "@lyman/testing/storage-helpers";
import { describe, expect, test } from "vitest";

describe("limits", () => {
  test("a full set prunes its oldest message as it merges, and rejects an older one", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(103, 10).map((time) => alice.cast(time)));
      expect(timesIn(storage, SetId.Casts)).toEqual(range(100, 13));
      expect(countEvents(storage, HubEventType.PRUNE_MESSAGE)).toBe(3);
      expect(await merge(storage, alice.cast(12), alice.cast(13))).toEqual(["prunable", "duplicate"]);
      expect(storage.storageLimits(1).limits.find(({ storeType }) => storeType === StoreType.CASTS)).toMatchObject({
        limit: 100,
        used: 100,
        earliestTimestamp: 13,
        earliestHash: alice.cast(13).hash,
      });

      await mergeChain(storage, alice.rent(1, undefined, 50));
      expect(await merge(storage, alice.cast(1))).toEqual(["ok"]);
      expect(storage.storageLimits(1).limits[0]).toMatchObject({ limit: 200, used: 101, earliestTimestamp: 1 });
    }));

  test("a full set takes an old remove whose cast it holds", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(100, 10).map((time) => alice.cast(time)));
      const removes = [alice.removeCast(1, alice.cast(500).hash), alice.removeCast(1, alice.cast(50).hash)];
      expect(await merge(storage, ...removes)).toEqual(["prunable", "ok"]);
      expect(storage.messages.cast(1, alice.cast(50).hash)).toBeUndefined();
    }));

  test("when rents run out, the sweep prunes to what is left", () => {
    const rentedAt = 1_800_000_000;
    let now = rentedAt;
    const work = async (storage) => {
      await mergeChain(
        storage,
        alice.register(),
        alice.addKey(),
        alice.rent(6, rentedAt),
        alice.rent(1, rentedAt + 50, 4),
      );
      await merge(storage, ...range(700).map((time) => alice.cast(time)), alice.link(1, 2), alice.compactLinks(1, []));
      const sweepAt = async (time) => {
        now = time;
        await storage.pruneExpired();
        return timesIn(storage, SetId.Casts);
      };
      expect(await sweepAt(rentedAt + YEAR_SECONDS - 1)).toEqual(range(700));
      // A merge prunes one message at most, and leaves the rest to the sweep.
      now = rentedAt + YEAR_SECONDS;
      await merge(storage, alice.cast(701));
      expect(timesIn(storage, SetId.Casts)).toEqual(range(700, 2));
      expect(await sweepAt(now)).toEqual(range(100, 602));
      expect(await sweepAt(rentedAt + YEAR_SECONDS + 50)).toEqual([]);
      expect([timesIn(storage, SetId.Links), timesIn(storage, SetId.LinkCompactStates)]).toEqual([[], []]);
      expect(await merge(storage, alice.cast(701))).toEqual(["no_storage"]);
    };
    return withStorage(work, { clock: () => now * 1000 });
  });
});
