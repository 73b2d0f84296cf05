// Recovers Ethereum signers with libsecp256k1, compiled to WebAssembly. That is the same code on every platform, and
// about eight times as fast as viem, whose verdicts it must match because other hubs use viem.
import { keccak256 } from "./keccak.ts";

/** r, s and one byte for the parity. */
export const ECDSA_BYTES = 65;
const ADDRESS_BYTES = 20;

const PARITY_BY_LAST_BYTE: Partial<Record<number, 0 | 1>> = { 0: 0, 1: 1, 27: 0, 28: 1 };

/** The module is over a megabyte, so it is loaded when first needed. */
let library: Promise<typeof import("tiny-secp256k1")> | undefined;

/** Returns the address that signed a 32-byte digest, or undefined if no key could have. A high s is accepted. */
export async function recoverAddress(digest: Uint8Array, signature: Uint8Array): Promise<Buffer | undefined> {
  const parity = PARITY_BY_LAST_BYTE[signature.at(-1) ?? -1];
  if (signature.length !== ECDSA_BYTES || parity === undefined) return undefined;
  library ??= import("tiny-secp256k1");
  const { recover } = await library;
  try {
    const publicKey = recover(digest, signature.subarray(0, -1), parity, false);
    // The key's first byte only says that it is uncompressed.
    return publicKey ? keccak256(publicKey.subarray(1)).subarray(-ADDRESS_BYTES) : undefined;
  } catch (error) {
    // The library throws a TypeError if r or s is out of range, or if r is not the x of a point.
    if (error instanceof TypeError) return undefined;
    throw error;
  }
}
