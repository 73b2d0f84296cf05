// The rules have their own export path, because @farcaster/core is slow to load.
export { checkClaim, contractClaimDigest, hashClaim, isContractClaim } from "./claims.ts";
export { checkData, checkNetwork } from "./data.ts";
export { recoverCustodian } from "./key-signatures.ts";
