// How the trie is stored: one record for each bucket or branch, keyed by its prefix. This is part of the data format.

import { joinBytes } from "@lyman/common";
import type { Entry } from "@lyman/db";
import { HASH_BYTES } from "@lyman/protocol";
import type { Child } from "./node.ts";

/**
 * A subtree of up to this many ids is one record, a bucket. A larger subtree is a branch, with its children's counts
 * and hashes. Splitting by size instead of depth keeps a very busy second as cheap as a quiet year.
 */
export const MAX_BUCKET_IDS = 32;

export type TrieRecord = { ids: Buffer[]; children?: undefined } | { children: Child[]; ids?: undefined };

const BUCKET = 0;
const BRANCH = 1;
const COUNT_BYTES = 5;
const CHILD_BYTES = 1 + COUNT_BYTES + HASH_BYTES;

/** Encodes each id as a length byte and the id's bytes after the bucket's prefix. */
export function encodeBucket(ids: readonly Buffer[], depth: number): Buffer {
  const record = Buffer.allocUnsafe(ids.reduce((sum, id) => sum + 1 + id.length - depth, 1));
  let offset = record.writeUInt8(BUCKET);
  for (const id of ids) {
    record[offset++] = id.length - depth;
    for (let at = depth; at < id.length; at++) record[offset++] = id[at] as number;
  }
  return record;
}

/** Encodes each child as its byte, count and hash. */
export function encodeBranch(children: readonly Child[]): Buffer {
  const record = Buffer.allocUnsafe(1 + children.length * CHILD_BYTES);
  record[0] = BRANCH;
  for (const [index, { byte, count, hash }] of children.entries()) {
    const offset = record.writeUInt8(byte, 1 + index * CHILD_BYTES);
    record.set(hash, record.writeUIntBE(count, offset, COUNT_BYTES));
  }
  return record;
}

export function decodeRecord(prefix: Buffer, record: Buffer): TrieRecord {
  if (record[0] === BUCKET) {
    const ids: Buffer[] = [];
    for (let offset = 1; offset < record.length; ) {
      const end = offset + 1 + record.readUInt8(offset);
      ids.push(joinBytes(prefix, record.subarray(offset + 1, end)));
      offset = end;
    }
    return { ids };
  }
  const children: Child[] = [];
  for (let offset = 1; offset < record.length; offset += CHILD_BYTES) {
    children.push({
      byte: record.readUInt8(offset),
      count: record.readUIntBE(offset + 1, COUNT_BYTES),
      hash: record.subarray(offset + 1 + COUNT_BYTES, offset + CHILD_BYTES),
    });
  }
  return { children };
}

/** The ids in an entry of the trie's table. A branch has none. */
export function idsInEntry({ key, value }: Entry): Buffer[] {
  return value[0] === BUCKET ? (decodeRecord(key.subarray(1), value).ids ?? []) : [];
}
