import {
  decodeGaslessSignedKeyRequestMetadata,
  encodeGaslessSignedKeyRequestMetadata,
  GASLESS_KEY_ADD_EIP_712_TYPES,
  GASLESS_KEY_REMOVE_EIP_712_TYPES,
  GASLESS_SIGNED_KEY_REQUEST_EIP_712_TYPES,
} from "@farcaster/core";
import { fromHex, toHex } from "@lyman/common";
import { type Hex, hashTypedData } from "viem";
import { ECDSA_BYTES, recoverAddress } from "../crypto/secp256k1.ts";
import { invalid } from "../errors.ts";
import type { KeyAddBody } from "../generated/message.ts";
import { MAX_FID } from "../limits.ts";
import { isSelfRemoval } from "../messages/keys.ts";
import { bodyOf, type SignedMessage } from "../messages/message.ts";
import { unwrapOrReject } from "./core-result.ts";

async function signerOf(hash: Hex, signature: Buffer): Promise<Buffer> {
  const address = await recoverAddress(fromHex(hash), signature);
  if (!address) throw invalid(`the custody signature is not an ECDSA signature of ${ECDSA_BYTES} bytes`);
  return address;
}

async function checkKeyRequest({ key, metadata }: KeyAddBody): Promise<void> {
  const request = unwrapOrReject(decodeGaslessSignedKeyRequestMetadata(metadata));
  const { requestFid, requestSigner, signature, deadline } = request;
  if (!metadata.equals(unwrapOrReject(encodeGaslessSignedKeyRequestMetadata(request))) || requestFid > MAX_FID) {
    throw invalid("the metadata is not the standard encoding of a key request");
  }
  const message = { requestFid, key: toHex(key), deadline };
  const digest = hashTypedData({
    ...GASLESS_SIGNED_KEY_REQUEST_EIP_712_TYPES,
    primaryType: "SignedKeyRequest",
    message,
  });
  const signer = await recoverAddress(fromHex(digest), signature);
  if (!signer?.equals(fromHex(requestSigner))) throw invalid(`the key request is not signed by ${requestSigner}`);
}

/**
 * Checks the signatures inside a KEY_ADD or KEY_REMOVE, or throws a HubError. Returns the address that signed the
 * body, or undefined if the key removes itself. The merge checks whether that address has custody of the fid.
 */
export async function recoverCustodian({ data, signer }: SignedMessage): Promise<Buffer | undefined> {
  const fid = BigInt(data.fid);
  if (data.keyAddBody) {
    const { key, keyType, scopes, ttl, nonce, deadline, custodySignature } = data.keyAddBody;
    await checkKeyRequest(data.keyAddBody);
    const message = { fid, key: toHex(key), keyType, scopes, ttl, nonce, deadline: BigInt(deadline) };
    const digest = hashTypedData({ ...GASLESS_KEY_ADD_EIP_712_TYPES, primaryType: "KeyAdd", message });
    return signerOf(digest, custodySignature);
  }
  const { key, nonce, deadline, signature } = bodyOf(data, "keyRemoveBody");
  if (isSelfRemoval(data)) {
    if (!signer.equals(key)) throw invalid("a key that removes itself must sign the message");
    return undefined;
  }
  const message = { fid, key: toHex(key), nonce, deadline: BigInt(deadline) };
  return signerOf(hashTypedData({ ...GASLESS_KEY_REMOVE_EIP_712_TYPES, primaryType: "KeyRemove", message }), signature);
}
