import { createBLAKE3 } from "hash-wasm";

export const HASH_BYTES = 20;

// One instance serves every call: setting one up costs far more than a hash.
const blake3 = await createBLAKE3(HASH_BYTES * 8);

/** The first 20 bytes of BLAKE3: Farcaster's one hash, for messages, bundles and the trie. */
export function hash160(bytes: Uint8Array): Buffer {
  return Buffer.from(blake3.init().update(bytes).digest("binary"));
}
