import type { Hex } from "@lyman/common";
import { ForgeryError } from "@lyman/protocol";
import { type Address, compactSignatureToSignature, hashTypedData, parseCompactSignature, recoverAddress } from "viem";
import type { Message } from "./message.ts";

const DOMAIN = {
  name: "kiwinews",
  version: "1.0.0",
  salt: "0xfe7a9d68e99b6942bb3a36178b251da8bd061c20ed1e795207ae97183b590e5b",
} as const;

const TYPES = {
  Message: [
    { name: "title", type: "string" },
    { name: "href", type: "string" },
    { name: "type", type: "string" },
    { name: "timestamp", type: "uint256" },
  ],
  Authorization: [
    { name: "from", type: "address" },
    { name: "authorize", type: "bool" },
  ],
} as const;

/** Half the order of secp256k1. */
const MAX_S = "7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0";

export function digestOf(message: Omit<Message, "signature">): Hex {
  return hashTypedData({
    domain: DOMAIN,
    types: TYPES,
    primaryType: "Message",
    message: { ...message, timestamp: BigInt(message.timestamp) },
  });
}

/** Rejects non-canonical signatures. The index covers the signature, so anyone could repost with a variant. */
export async function recoverSigner(message: Message): Promise<Address> {
  const signature = message.signature as Hex;
  const s = /^0x[\da-f]{64}([\da-f]{64})1[bc]$/.exec(signature)?.[1];
  if (!s || s > MAX_S)
    throw new ForgeryError("the signature must be 65 bytes in lower case, with a low s and a v of 27 or 28");
  return recoverAddress({ hash: digestOf(message), signature }).catch(() =>
    Promise.reject(new ForgeryError("the signature is no key's")),
  );
}

/** @param compact A signature in the 64-byte form of EIP-2098. */
export async function recoverDelegate(
  compact: Hex,
  verifyingContract: Address,
  message: { from: Address; authorize: boolean },
): Promise<Address | undefined> {
  const hash = hashTypedData({
    domain: { ...DOMAIN, chainId: 10, verifyingContract },
    types: TYPES,
    primaryType: "Authorization",
    message,
  });
  try {
    return await recoverAddress({ hash, signature: compactSignatureToSignature(parseCompactSignature(compact)) });
  } catch {
    return undefined;
  }
}
