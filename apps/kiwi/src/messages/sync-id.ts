// A sync id is a message's index, with the last bit flipped if its identity is a delegator. A key can have a delegator and
// a pass of its own, so a peer could not work the identity out, and two nodes that differ on it must notice.
import { joinBytes } from "@lyman/common";
import type { Naming } from "@lyman/sync";
import { canonicalJson, type Entry, INDEX_BYTES, isDelegated } from "./message.ts";

/** An id does not name its author, so sync's rejection cache files every message under this one subject. */
export const EVERYONE = 0;

/** Converts an index to the sync id of a delegated message, and back. */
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
