// Hashes trie nodes as Hubble does. The trie has one level per id byte, and its shape depends only on the set of ids.
import { HASH_BYTES, hash160, TIME_DIGITS } from "@lyman/protocol";

/** From this depth on, a node with one id is a leaf. A shallower node with one id hashes its only child's hash. */
export const FIRST_LEAF_DEPTH = TIME_DIGITS;

export interface Summary {
  /** The number of ids beneath the node. */
  count: number;
  hash: Buffer;
}

export interface Child extends Summary {
  byte: number;
}

export interface TrieNode extends Summary {
  /** In ascending byte order. A leaf has none. */
  children: Child[];
}

/** Hubble's sync snapshot: hashes of everything that branches off one path through the trie. */
export interface Snapshot {
  /** The longest prefix of the requested path that exists in the trie. */
  prefix: Buffer;
  /** For each level, one hash of the children off the path. Then the last node's hash, if the whole path exists. */
  excludedHashes: Buffer[];
  /** The number of ids in the subtrees that branch off the path. */
  count: number;
}

export function combine(children: readonly Summary[]): Summary {
  const hashes = Buffer.allocUnsafe(children.length * HASH_BYTES);
  let count = 0;
  for (const [index, child] of children.entries()) {
    hashes.set(child.hash, index * HASH_BYTES);
    count += child.count;
  }
  return { count, hash: hash160(hashes) };
}

export function branchOf(children: Child[]): TrieNode {
  const { count, hash } = combine(children);
  return { count, hash, children };
}

/** Groups items, which must be sorted by id, by the id's byte at `depth`. An id that is too short gets byte -1. */
export function groupByByte<T>(
  items: readonly T[],
  depth: number,
  idOf: (item: T) => Buffer,
): [byte: number, items: T[]][] {
  const groups: [number, T[]][] = [];
  let last: [number, T[]] | undefined;
  for (const item of items) {
    const byte = idOf(item)[depth] ?? -1;
    if (last?.[0] === byte) last[1].push(item);
    else {
      last = [byte, [item]];
      groups.push(last);
    }
  }
  return groups;
}

export const itself = (id: Buffer): Buffer => id;

/** The hash of a node with one id beneath it. Most nodes are such, and a parent needs no more of them than this. */
function hashOfLoneId(id: Buffer, depth: number): Buffer {
  return hash160(depth >= FIRST_LEAF_DEPTH ? id : hashOfLoneId(id, depth + 1));
}

/** Computes a node from all the ids beneath it, sorted. */
export function buildNode(ids: readonly Buffer[], depth: number): TrieNode {
  const [first] = ids;
  if (first && ids.length === 1 && depth >= FIRST_LEAF_DEPTH)
    return { count: 1, hash: hashOfLoneId(first, depth), children: [] };
  const children = groupByByte(ids, depth, itself).map(([byte, group]): Child => {
    if (byte < 0) throw new Error("the trie is damaged: one id is a prefix of another");
    if (group.length === 1) return { byte, count: 1, hash: hashOfLoneId(group[0] as Buffer, depth + 1) };
    const { count, hash } = buildNode(group, depth + 1);
    return { byte, count, hash };
  });
  return branchOf(children);
}
