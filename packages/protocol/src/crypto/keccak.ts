import { asBuffer } from "@lyman/common";
import { createKeccak } from "hash-wasm";

const hasher = await createKeccak(256);

/** Ethereum's hash, of the parts in order. Text counts as UTF-8. */
export function keccak256(...parts: (Uint8Array | string)[]): Buffer {
  hasher.init();
  for (const part of parts) hasher.update(part);
  return asBuffer(hasher.digest("binary"));
}
