import { EMPTY } from "@lyman/common";
import {
  STORE_TYPES,
  StorageLimit,
  type StorageLimitsResponse,
  StorageUnitDetails,
  StoreType,
  storeLimit,
  TierType,
  UNIT_TYPES,
} from "@lyman/protocol";
import { fid } from "../http/parameters.ts";
import { route } from "../http/route.ts";

/** A hub leaves out what older SDKs cannot decode. Snapchain always lists every store, unit type and tier, by number. */
function inFull({ limits, units, unitDetails, tierSubscriptions }: StorageLimitsResponse): StorageLimitsResponse {
  const purchased = unitDetails.map(({ unitType, purchasedUnitSize }) => ({ unitType, units: purchasedUnitSize }));
  const unused = (storeType: StoreType): StorageLimit =>
    StorageLimit.create({ storeType, name: StoreType[storeType], limit: storeLimit(storeType, purchased) });
  const all = STORE_TYPES.toSorted((a, b) => a - b).map(
    (storeType) => limits.find((each) => each.storeType === storeType) ?? unused(storeType),
  );
  return {
    // Snapchain never fills these in, so an app must not come to rely on them here.
    limits: all.map((limit) => ({ ...limit, earliestTimestamp: 0, earliestHash: EMPTY })),
    units,
    unitDetails: UNIT_TYPES.map(
      (unitType) => unitDetails.find((each) => each.unitType === unitType) ?? StorageUnitDetails.create({ unitType }),
    ),
    tierSubscriptions: [tierSubscriptions[0] ?? { tierType: TierType.Pro, expiresAt: 0 }],
  };
}

export const STORAGE_LIMITS_ROUTE = route({
  path: "storageLimitsByFid",
  summary: "What an fid may store, and what it does",
  parameters: { fid },
  calls: ["getCurrentStorageLimitsByFid"],
  run: (query, call) => call("getCurrentStorageLimitsByFid", query, inFull),
});
