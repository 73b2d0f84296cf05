import { TIER_REGISTRY_ADDRESS } from "@lyman/chain";
import { parseAbi } from "viem";

/** The contract that sells Pro, for viem's `writeContract`. @farcaster/core exports only the other contracts. */
export const tierRegistry = {
  address: TIER_REGISTRY_ADDRESS,
  abi: parseAbi(["function purchaseTier(uint256 fid, uint256 tier, uint256 forDays)"]),
} as const;
