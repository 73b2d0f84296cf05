import { TIER_REGISTRY_ADDRESS } from "@lyman/chain";
import { parseAbi } from "viem";

/** The contract that sells Pro, for viem's `writeContract`. @farcaster/core has the other contracts, but not this. */
export const tierRegistry = {
  address: TIER_REGISTRY_ADDRESS,
  abi: parseAbi(["function purchaseTier(uint256 fid, uint256 tier, uint256 forDays)"]),
} as const;
