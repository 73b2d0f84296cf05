// Makes and checks Ethereum signatures with libsecp256k1, compiled to WebAssembly. That is the same code on every
// platform, and about eight times as fast as viem, whose verdicts it must match because other hubs use viem.
import { keccak256 } from "./keccak.ts";

/** r, s and one byte for the parity. */
export const ECDSA_BYTES = 65;
const ADDRESS_BYTES = 20;

const PARITY_BY_LAST_BYTE: Partial<Record<number, 0 | 1>> = { 0: 0, 1: 1, 27: 0, 28: 1 };

/** The module is over a megabyte, so it is loaded when first needed. */
let library: Promise<typeof import("tiny-secp256k1")> | undefined;

function loadLibrary(): NonNullable<typeof library> {
  library ??= import("tiny-secp256k1");
  return library;
}

/** The key's first byte only says that it is uncompressed. */
const addressOf = (publicKey: Uint8Array): Buffer => keccak256(publicKey.subarray(1)).subarray(-ADDRESS_BYTES);

export async function addressOfKey(privateKey: Uint8Array): Promise<Buffer> {
  return addressOf((await loadLibrary()).pointFromScalar(privateKey, false) as Uint8Array);
}

/** The same key and digest always give the same signature. */
export async function signDigest(digest: Uint8Array, privateKey: Uint8Array): Promise<Buffer> {
  const { signature, recoveryId } = (await loadLibrary()).signRecoverable(digest, privateKey);
  return Buffer.concat([signature, Buffer.of(27 + recoveryId)]);
}

/** Returns the address that signed a 32-byte digest, or undefined if no key could have. A high s is accepted. */
export async function recoverAddress(digest: Uint8Array, signature: Uint8Array): Promise<Buffer | undefined> {
  const parity = PARITY_BY_LAST_BYTE[signature.at(-1) ?? -1];
  if (signature.length !== ECDSA_BYTES || parity === undefined) return undefined;
  const { recover } = await loadLibrary();
  try {
    const publicKey = recover(digest, signature.subarray(0, -1), parity, false);
    return publicKey ? addressOf(publicKey) : undefined;
  } catch (error) {
    // The library throws a TypeError if r or s is out of range, or if r is not the x of a point.
    if (error instanceof TypeError) return undefined;
    throw error;
  }
}
