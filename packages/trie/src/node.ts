// Hubble's hashing rule. One level per byte, and the shape depends only on the set of ids.
import { HASH_BYTES, hash160, TIME_DIGITS } from "@lyman/protocol";

/** From this depth on, a node with one id beneath it is a leaf. Above it, such a node hashes its only child again. */
export const FIRST_LEAF_DEPTH = TIME_DIGITS;

export interface Summary {
  /** Ids beneath the node. */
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

/** What lies beside one path through the trie. */
export interface Snapshot {
  /** As much of the path as exists. */
  prefix: Buffer;
  /** Per level, the hash of all children off the path; then the last node's own, if the whole path exists. */
  excludedHashes: Buffer[];
  /** Ids off the path. */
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

export function nodeOf(children: Child[], depth: number): TrieNode {
  const [first] = children;
  // A lone survivor is lifted: the node becomes the leaf that its child was.
  if (depth >= FIRST_LEAF_DEPTH && children.length === 1 && first?.count === 1) {
    return { count: 1, hash: first.hash, children: [] };
  }
  const { count, hash } = combine(children);
  return { count, hash, children };
}

/** Splits sorted ids by their byte at `depth`. */
export function groupByByte(ids: readonly Buffer[], depth: number): [byte: number, ids: Buffer[]][] {
  const groups: [number, Buffer[]][] = [];
  for (const id of ids) {
    const byte = id.readUInt8(depth);
    const last = groups.at(-1);
    if (last?.[0] === byte) last[1].push(id);
    else groups.push([byte, [id]]);
  }
  return groups;
}

/**
 * Computes a node from all the ids beneath it, sorted.
 * @param visit Is shown each inner node of the subtree, with one of the ids beneath it.
 */
export function buildNode(
  ids: readonly Buffer[],
  depth: number,
  visit?: (node: TrieNode, depth: number, id: Buffer) => void,
): TrieNode {
  const [first] = ids;
  if (first && ids.length === 1 && depth >= FIRST_LEAF_DEPTH) return { count: 1, hash: hash160(first), children: [] };
  const children = groupByByte(ids, depth).map(([byte, group]): Child => {
    const { count, hash } = buildNode(group, depth + 1, visit);
    return { byte, count, hash };
  });
  const node = nodeOf(children, depth);
  if (first) visit?.(node, depth, first);
  return node;
}
