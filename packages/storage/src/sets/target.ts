import { joinBytes, uint64 } from "@lyman/common";
import { type CastId, HASH_BYTES, invalid, invalidParam } from "@lyman/protocol";

/** What a cast replies to, or a reaction is about: a cast or a URL. */
export type Target = CastId | string;

const CAST = 1;
const URL = 2;
const MAX_URL_BYTES = 256;

export function checkHash(hash: Buffer): Buffer {
  if (hash.length !== HASH_BYTES) throw invalid(`the hash has ${hash.length} bytes, not ${HASH_BYTES}`);
  return hash;
}

/** Encodes a target so that no key is a prefix of another. A scan for one URL then never matches a longer URL. */
export function targetKey(target: Target | undefined): Buffer {
  if (target === undefined) throw invalidParam("name a cast or a URL");
  if (typeof target !== "string") return joinBytes(CAST, uint64(target.fid), checkHash(target.hash));
  const url = Buffer.from(target);
  if (url.length === 0 || url.length > MAX_URL_BYTES) {
    throw invalidParam(`the URL has ${url.length} bytes; it must have 1 to ${MAX_URL_BYTES}`);
  }
  return joinBytes(URL, url.length - 1, url);
}
