import { expect, test } from "vitest";
import { FarcasterNetwork, rentOf, StoreType, storeLimit, YEAR_SECONDS } from "../index.ts";

const { MAINNET, DEVNET } = FarcasterNetwork;

test.each([
  [MAINNET, 1_724_889_599, 5000, 4],
  [MAINNET, 1_724_889_600, 2000, 3],
  [MAINNET, 1_752_685_199, 2000, 3],
  [MAINNET, 1_752_685_200, 100, 2],
  [MAINNET, 1_782_147_599, 100, 2],
  [MAINNET, 1_782_147_600, 100, 1],
  [DEVNET, 1_752_425_999, 2000, 3],
  [DEVNET, 1_752_426_000, 100, 2],
  [DEVNET, 1_781_283_600, 100, 1],
])("on network %i, a unit rented at %i holds %i casts for %i years", (network, rentedAt, casts, years) => {
  const rent = rentOf(1, rentedAt, network);
  expect(storeLimit(StoreType.CASTS, [rent])).toBe(casts);
  expect(rent.expiresAt).toBe(rentedAt + years * YEAR_SECONDS);
});

test("units of different types add up", () => {
  const rents = [rentOf(2, 1_700_000_000, MAINNET), rentOf(3, 1_800_000_000, MAINNET)];
  expect(storeLimit(StoreType.VERIFICATIONS, rents)).toBe(2 * 25 + 3 * 5);
});
