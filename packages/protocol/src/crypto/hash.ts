import { createBLAKE3 } from "hash-wasm";

export const HASH_BYTES = 20;

// All calls share one hasher, because creating a hasher costs far more than computing a hash.
const blake3 = await createBLAKE3(HASH_BYTES * 8);

/** The first 20 bytes of BLAKE3: Farcaster's one hash, for messages, bundles and the trie. */
export function hash160(bytes: Uint8Array): Buffer {
  return Buffer.from(blake3.init().update(bytes).digest("binary"));
}
