// The trie's rule, written the obvious way and sharing no code with it, as the judge of the real one.
import { blake3 } from "@noble/hashes/blake3";

export const TEST_TABLES = { records: 1, journal: 2 };

export interface NaiveNode {
  count: number;
  hash: Buffer;
  children: Map<number, NaiveNode>;
}

const hash = (bytes: Buffer): Buffer => Buffer.from(blake3(bytes, { dkLen: 20 }));

export function naiveTrie(ids: readonly Buffer[], depth = 0): NaiveNode {
  const children = new Map<number, NaiveNode>();
  if (depth >= 10 && ids.length === 1) return { count: 1, hash: hash(ids[0] as Buffer), children };
  for (const byte of [...new Set(ids.map((id) => id.readUInt8(depth)))].sort((a, b) => a - b)) {
    const beneath = ids.filter((id) => id[depth] === byte);
    children.set(byte, naiveTrie(beneath, depth + 1));
  }
  return { count: ids.length, hash: hash(Buffer.concat([...children.values()].map((child) => child.hash))), children };
}
