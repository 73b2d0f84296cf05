import { withStorage } from "@lyman/testing/storage";
import { TestUser } from "@lyman/testing/users";
import { expect, test } from "vitest";

test("the total counts the rents that were stored before it, while it is summed, and after, but not undone ones", () =>
  withStorage(async (storage) => {
    const rent = new TestUser(1).onboarding(1).find(({ storageRentEventBody }) => storageRentEventBody);
    const rentOf = (fid, blockNumber) => ({ ...rent, fid, blockNumber });
    await storage.mergeChainEvents(Array.from({ length: 2100 }, (_, n) => rentOf(1 + Math.floor(n / 3), n)));
    expect(storage.chain.rentedUnits()).toBeUndefined();

    await Promise.all([storage.sumRents(), storage.mergeChainEvents([rentOf(1, 3000), rentOf(700, 3000)])]);
    expect(storage.chain.rentedUnits()).toBe(2102);
    await storage.mergeChainEvents([rentOf(5, 4000)], {}, { chainId: 10, blocks: [] });
    expect(storage.chain.rentedUnits()).toBe(2103);
    await storage.mergeChainEvents([], {}, { chainId: 10, blocks: [], replacesFrom: 4000 });
    expect(storage.chain.rentedUnits()).toBe(2102);
  }));
