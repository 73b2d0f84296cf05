import type { Reader } from "@lyman/db";
import {
  EMPTY,
  type Rent,
  STORE_TYPES,
  type StorageLimit,
  type StorageLimitsResponse,
  StorageUnitType,
  StoreType,
  storeLimit,
  sumUnits,
} from "@lyman/protocol";
import { MessageLookup } from "./messages/lookup.ts";
import { readUsage } from "./messages/usage.ts";
import { SETS } from "./sets/index.ts";

function describeStore(reader: Reader, fid: number, storeType: StoreType, rents: readonly Rent[]): StorageLimit {
  const set = Object.values(SETS).find(({ limit }) => "store" in limit && limit.store === storeType);
  const usage = set && readUsage(reader, fid, set.id);
  const [earliest] = usage ? new MessageLookup(reader).earliest(fid, usage.set, usage.floor, 1) : [];
  return {
    storeType,
    name: StoreType[storeType],
    limit: storeLimit(storeType, rents),
    used: usage?.count ?? 0,
    earliestTimestamp: earliest?.readUInt32BE() ?? 0,
    earliestHash: earliest?.subarray(4) ?? EMPTY,
  };
}

/** What an fid may keep, and what it does keep. */
export function describeStorage(reader: Reader, fid: number, rents: readonly Rent[]): StorageLimitsResponse {
  const unitTypes = [StorageUnitType.UNIT_TYPE_LEGACY, StorageUnitType.UNIT_TYPE_2024, StorageUnitType.UNIT_TYPE_2025];
  const unitDetails = unitTypes
    .map((unitType) => {
      const unitSize = sumUnits(rents.filter((rent) => rent.unitType === unitType));
      return { unitType, unitSize, purchasedUnitSize: unitSize };
    })
    // Older SDKs trip over the 2025 type, so it is named only when it matters.
    .filter(({ unitType, unitSize }) => unitSize > 0 || unitType !== StorageUnitType.UNIT_TYPE_2025);
  const limits = STORE_TYPES.map((storeType) => describeStore(reader, fid, storeType, rents));
  return { limits, units: sumUnits(rents), unitDetails };
}
