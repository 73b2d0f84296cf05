import { FarcasterNetwork } from "../generated/message.ts";
import { StorageUnitType, StoreType } from "../generated/storage.ts";

export const YEAR_SECONDS = 365 * 24 * 60 * 60;

/** Messages per unit, by unit type: legacy, 2024, 2025. The stores are in the order in which Hubble lists them. */
const ALLOWANCES: ReadonlyMap<StoreType, Record<StorageUnitType, number>> = new Map([
  [StoreType.CASTS, [5000, 2000, 100]],
  [StoreType.LINKS, [2500, 1000, 200]],
  [StoreType.REACTIONS, [2500, 1000, 200]],
  [StoreType.USER_DATA, [50, 50, 25]],
  [StoreType.USERNAME_PROOFS, [5, 5, 2]],
  [StoreType.VERIFICATIONS, [25, 25, 5]],
  [StoreType.STORAGE_LENDS, [1, 1, 1]],
]);

export const STORE_TYPES: readonly StoreType[] = [...ALLOWANCES.keys()];

export const UNIT_TYPES: readonly StorageUnitType[] = [
  StorageUnitType.UNIT_TYPE_LEGACY,
  StorageUnitType.UNIT_TYPE_2024,
  StorageUnitType.UNIT_TYPE_2025,
];

export interface Units {
  unitType: StorageUnitType;
  units: number;
}

export interface Rent extends Units {
  /** Unix seconds. */
  expiresAt: number;
}

/** Follows Snapchain's table: the time of the rent's block decides the type of the units and how long they last. */
export function rentOf(units: number, blockTimestamp: number, network: FarcasterNetwork): Rent {
  const rent = (unitType: StorageUnitType, years: number): Rent => ({
    unitType,
    units,
    expiresAt: blockTimestamp + years * YEAR_SECONDS,
  });
  const isMainnet = network === FarcasterNetwork.MAINNET;
  if (blockTimestamp < 1_724_889_600) return rent(StorageUnitType.UNIT_TYPE_LEGACY, 4);
  if (blockTimestamp < (isMainnet ? 1_752_685_200 : 1_752_426_000)) return rent(StorageUnitType.UNIT_TYPE_2024, 3);
  if (blockTimestamp < (isMainnet ? 1_782_147_600 : 1_781_283_600)) return rent(StorageUnitType.UNIT_TYPE_2025, 2);
  return rent(StorageUnitType.UNIT_TYPE_2025, 1);
}

export function storeLimit(store: StoreType, held: readonly Units[]): number {
  const allowance = ALLOWANCES.get(store);
  let limit = 0;
  for (const { units, unitType } of held) limit += units * (allowance?.[unitType] ?? 0);
  return limit;
}

export function sumUnits(held: readonly Units[]): number {
  const total = held.reduce((sum, { units }) => sum + units, 0);
  // The API reports units in 32 bits.
  return Math.min(total, 2 ** 32 - 1);
}

export function unitsOfType(unitType: StorageUnitType, held: readonly Units[]): number {
  return sumUnits(held.filter((each) => each.unitType === unitType));
}
