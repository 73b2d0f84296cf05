// A message's index is its timestamp and hash. Its sync id is the index, with the last bit flipped if the message
// counts for the signer's delegator and not for the signer. A signer can have both a delegator and its own pass, so a
// peer needs that bit to tell which identity applies. The bit also makes the tries differ if two nodes disagree.
import { joinBytes } from "@lyman/common";
import type { Naming } from "@lyman/sync";
import { canonicalJson, type Entry, INDEX_BYTES, isDelegated } from "./message.ts";

/** An id does not name its author, so sync's rejection cache files every message under this one subject. */
export const EVERYONE = 0;

/** Flips the last bit, which converts a delegated message's index to its sync id, or the sync id back to the index. */
export function flipDelegated(id: Buffer): Buffer {
  return joinBytes(id.subarray(0, -1), (id.at(-1) ?? 0) ^ 1);
}

export function syncIdOf(entry: Entry): Buffer {
  return isDelegated(entry) ? flipDelegated(entry.index) : entry.index;
}

export function toWire(entry: Entry): Buffer {
  return joinBytes(syncIdOf(entry), canonicalJson(entry.message));
}

export function fromWire(bytes: Buffer): { id: Buffer; json: Buffer } {
  return { id: bytes.subarray(0, INDEX_BYTES), json: bytes.subarray(INDEX_BYTES) };
}

export const KIWI_NAMING: Naming = {
  about: (id) => (id.length === INDEX_BYTES ? { subject: EVERYONE } : undefined),
  statedHash: (bytes) => fromWire(bytes).id,
};
