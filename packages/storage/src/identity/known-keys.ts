// An account's cached onchain keys, one character to a byte, in one string. That takes a third of the memory of an
// array of strings, and a key is looked up without being converted.
import { PUBLIC_KEY_BYTES } from "@lyman/protocol";

const MAX_KEYS = 16;

export function includesKey(keys: string, key: Buffer): boolean {
  if (key.length !== PUBLIC_KEY_BYTES) return false;
  for (let start = 0; start < keys.length; start += PUBLIC_KEY_BYTES) {
    let same = 0;
    while (same < PUBLIC_KEY_BYTES && keys.charCodeAt(start + same) === key[same]) same++;
    if (same === PUBLIC_KEY_BYTES) return true;
  }
  return false;
}

/** Leaves the key out if the list is full. */
export function withKey(keys: string, key: Buffer): string {
  const fits = key.length === PUBLIC_KEY_BYTES && keys.length < MAX_KEYS * PUBLIC_KEY_BYTES;
  return fits ? keys + key.toString("latin1") : keys;
}
