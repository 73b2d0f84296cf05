// An app's signed request for a key, as the key registry keeps it in the key's metadata.
import type { Hex } from "@lyman/common";
import { MAX_FID } from "@lyman/protocol";
import { type Address, decodeAbiParameters, encodeAbiParameters, parseAbiParameters } from "viem";

/** The type of a key that is an address, padded to 32 bytes, and that may sign in for the fid. */
export const AUTH_ADDRESS_KEY = 2;

const METADATA = parseAbiParameters("(uint256 requestFid, address requestSigner, bytes signature, uint256 deadline)");

export interface SignedKeyRequest {
  requestFid: number;
  requestSigner: Address;
  signature: Hex;
  deadline: number;
}

export function encodeKeyRequest({ requestFid, deadline, ...rest }: SignedKeyRequest): Hex {
  return encodeAbiParameters(METADATA, [{ ...rest, requestFid: BigInt(requestFid), deadline: BigInt(deadline) }]);
}

/** Returns undefined if the metadata is not a key request. A deadline above 2⁵³ is rounded. */
export function decodeKeyRequest(metadata: Uint8Array): SignedKeyRequest | undefined {
  try {
    const [{ requestFid, requestSigner, signature, deadline }] = decodeAbiParameters(METADATA, metadata);
    if (requestFid > MAX_FID) return undefined;
    return {
      requestFid: Number(requestFid),
      requestSigner: requestSigner.toLowerCase() as Address,
      signature,
      deadline: Number(deadline),
    };
  } catch {
    return undefined;
  }
}
