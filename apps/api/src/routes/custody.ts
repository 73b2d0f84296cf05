import type { Contracts } from "@lyman/chain";
import { ApiError, type Hex } from "@lyman/common";
import * as field from "@lyman/server/fields";
import * as z from "zod";

export const BY_CUSTODY = z.object({ custody_address: field.address });

/** Asks the chain, because the hub may not yet know an account that has just registered. */
export async function holderOf(contracts: Contracts, custody: Hex): Promise<number> {
  const fid = await contracts.fidOf(custody);
  if (fid) return fid;
  throw ApiError.ofField("custody_address", "holds no fid", 404);
}
