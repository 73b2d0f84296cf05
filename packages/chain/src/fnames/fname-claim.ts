import { eip712 } from "@farcaster/core";
import { type Address, type Hash, hashTypedData } from "viem";

export interface FnameClaim {
  name: string;
  /** Unix seconds. */
  timestamp: number;
  owner: Address;
}

/** What both the requester and the registry sign. An ENS resolver wants it signed for its own address. */
export function fnameClaimDigest({ name, timestamp, owner }: FnameClaim, resolver?: Address): Hash {
  const { domain, types } = eip712.USERNAME_PROOF_EIP_712_TYPES;
  return hashTypedData({
    domain: { ...domain, verifyingContract: resolver ?? domain.verifyingContract },
    types,
    primaryType: "UserNameProof",
    message: { name, timestamp: BigInt(timestamp), owner: owner.toLowerCase() as Address },
  });
}
