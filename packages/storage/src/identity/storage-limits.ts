import { EMPTY } from "@lyman/common";
import type { Reader } from "@lyman/db";
import {
  STORE_TYPES,
  type StorageLimit,
  type StorageLimitsResponse,
  type StorageUnitDetails,
  StorageUnitType,
  StoreType,
  storeLimit,
  sumUnits,
  TierType,
  UNIT_TYPES,
  unitsOfType,
} from "@lyman/protocol";
import { MessageLookup } from "../messages/lookup.ts";
import type { UsageLedger } from "../messages/usage.ts";
import { SETS } from "../sets/index.ts";
import { netUnits, type StorageUnits } from "./accounts.ts";
import { ChainLookup } from "./lookup.ts";

function describeUnits(unitType: StorageUnitType, units: StorageUnits): StorageUnitDetails {
  return {
    unitType,
    unitSize: unitsOfType(unitType, netUnits(units)),
    purchasedUnitSize: unitsOfType(unitType, units.purchased),
    lentUnitSize: unitsOfType(unitType, units.lent),
    borrowedUnitSize: unitsOfType(unitType, units.borrowed),
  };
}

/** Reports an fid's limits and usage. Older SDKs fail on newer store and unit types, so unused ones are left out. */
export function describeStorage(
  reader: Reader,
  ledger: UsageLedger,
  fid: number,
  units: StorageUnits,
): StorageLimitsResponse {
  const limits = STORE_TYPES.map((storeType): StorageLimit => {
    const set = Object.values(SETS).find(({ store }) => store === storeType);
    const usage = set && ledger.committed(reader, fid, set.id);
    const [earliest] = usage ? new MessageLookup(reader).earliest(fid, usage.set, usage.floor, 1) : [];
    return {
      storeType,
      name: StoreType[storeType],
      limit: storeLimit(storeType, storeType === StoreType.STORAGE_LENDS ? units.purchased : netUnits(units)),
      used: usage?.count ?? 0,
      earliestTimestamp: earliest?.readUInt32BE() ?? 0,
      earliestHash: earliest?.subarray(4) ?? EMPTY,
    };
  });
  const unitDetails = UNIT_TYPES.map((unitType) => describeUnits(unitType, units));
  const expiresAt = new ChainLookup(reader).proExpiry(fid);
  return {
    limits: limits.filter(({ storeType, used }) => used > 0 || storeType !== StoreType.STORAGE_LENDS),
    units: sumUnits(netUnits(units)),
    unitDetails: unitDetails.filter(
      ({ unitType, unitSize }) => unitSize > 0 || unitType !== StorageUnitType.UNIT_TYPE_2025,
    ),
    tierSubscriptions: expiresAt > 0 ? [{ tierType: TierType.Pro, expiresAt }] : [],
  };
}
