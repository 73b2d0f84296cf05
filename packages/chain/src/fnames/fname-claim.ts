import { eip712 } from "@farcaster/core";
import { type Address, type Hash, hashTypedData } from "viem";

export interface FnameClaim {
  name: string;
  /** Unix seconds. */
  timestamp: number;
  owner: Address;
}

/** The digest that the requester and the registry both sign. For an ENS lookup, pass the resolver's address. */
export function fnameClaimDigest({ name, timestamp, owner }: FnameClaim, resolver?: Address): Hash {
  const { domain, types } = eip712.USERNAME_PROOF_EIP_712_TYPES;
  return hashTypedData({
    domain: { ...domain, verifyingContract: resolver ?? domain.verifyingContract },
    types,
    primaryType: "UserNameProof",
    message: { name, timestamp: BigInt(timestamp), owner: owner.toLowerCase() as Address },
  });
}
