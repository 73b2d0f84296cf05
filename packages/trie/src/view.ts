import { compareBytes, EMPTY, joinBytes, startsWith } from "@lyman/common";
import type { Reader, Transaction } from "@lyman/db";
import type { Change } from "./backlog.ts";
import {
  branchOf,
  buildNode,
  type Child,
  combine,
  FIRST_LEAF_DEPTH,
  groupByByte,
  itself,
  type Snapshot,
  type Summary,
  type TrieNode,
} from "./node.ts";
import { decodeRecord, encodeBranch, encodeBucket, MAX_BUCKET_IDS, type TrieRecord } from "./records.ts";

/** Merges sorted changes into sorted ids. The last change to an id wins. */
function applyChanges(ids: readonly Buffer[], changes: readonly Change[]): Buffer[] {
  const merged: Buffer[] = [];
  let next = 0;
  for (const { id, isHeld } of changes) {
    while (next < ids.length && compareBytes(ids[next] as Buffer, id) <= 0) merged.push(ids[next++] as Buffer);
    if (compareBytes(merged.at(-1) ?? EMPTY, id) === 0) merged.pop();
    if (isHeld) merged.push(id);
  }
  return merged.concat(ids.slice(next));
}

/** Reads and updates the trie's stored records. It uses only `get`, so it works on an Overlay too. */
export class TrieView {
  readonly #table: number;

  constructor(table: number) {
    this.#table = table;
  }

  key(prefix: Buffer): Buffer {
    return joinBytes(this.#table, prefix);
  }

  load(reader: Reader, prefix: Buffer): TrieRecord | undefined {
    const record = reader.get(this.key(prefix));
    return record && decodeRecord(prefix, record);
  }

  node(reader: Reader, prefix: Buffer): TrieNode | undefined {
    const record = this.#subtree(reader, prefix);
    if (!record) return undefined;
    return record.children ? branchOf(record.children) : buildNode(record.ids, prefix.length);
  }

  /** Yields ids in ascending order. The children's counts let it pass the first `skip` ids without reading them. */
  *idsBeneath(reader: Reader, prefix: Buffer, skip = 0): Iterable<Buffer> {
    const { ids = [], children = [] } = this.#subtree(reader, prefix) ?? {};
    yield* ids.slice(skip);
    let left = skip;
    for (const { byte, count } of children) {
      if (left < count) yield* this.idsBeneath(reader, joinBytes(prefix, byte), left);
      left = Math.max(0, left - count);
    }
  }

  /** Returns the ids in `sorted` that are not in the trie. All ids share one descent, so neighbours cost little. */
  lacking(reader: Reader, sorted: readonly Buffer[], prefix: Buffer = EMPTY): Buffer[] {
    const { ids = [], children } = this.load(reader, prefix) ?? {};
    if (!children) return sorted.filter((id) => !ids.some((held) => compareBytes(held, id) === 0));
    return groupByByte(sorted, prefix.length, itself).flatMap(([byte, group]) =>
      children.some((child) => child.byte === byte) ? this.lacking(reader, group, joinBytes(prefix, byte)) : group,
    );
  }

  snapshot(reader: Reader, path: Buffer): Snapshot {
    const excludedHashes: Buffer[] = [];
    let count = 0;
    for (const [depth, byte] of path.entries()) {
      const prefix = path.subarray(0, depth);
      const children = this.node(reader, prefix)?.children ?? [];
      const others = children.filter((child) => child.byte !== byte);
      const excluded = combine(others);
      excludedHashes.push(excluded.hash);
      count += excluded.count;
      if (others.length === children.length) return { prefix, excludedHashes, count };
    }
    excludedHashes.push(this.node(reader, path)?.hash ?? EMPTY);
    return { prefix: path, excludedHashes, count };
  }

  /** Applies sorted changes to the records under `prefix`, and returns that node's new count and hash. */
  apply(tx: Transaction, changes: readonly Change[], prefix: Buffer = EMPTY): Summary {
    const { ids = [], children: stored } = this.load(tx, prefix) ?? {};
    if (!stored) return this.#writeSubtree(tx, prefix, applyChanges(ids, changes));

    const byByte = new Map(stored.map((child) => [child.byte, child]));
    for (const [byte, group] of groupByByte(changes, prefix.length, ({ id }) => id)) {
      const childPrefix = joinBytes(prefix, byte);
      const { count, hash } = byByte.has(byte)
        ? this.apply(tx, group, childPrefix)
        : this.#writeSubtree(tx, childPrefix, applyChanges([], group));
      if (count > 0) byByte.set(byte, { byte, count, hash });
      else byByte.delete(byte);
    }
    const children = [...byByte.values()].sort((a, b) => a.byte - b.byte);
    const node = combine(children);
    if (node.count <= MAX_BUCKET_IDS) return this.#writeSubtree(tx, prefix, this.#deleteBuckets(tx, prefix, children));
    tx.put(this.key(prefix), encodeBranch(children));
    return node;
  }

  /** Writes a subtree that has no records below its prefix yet. An empty bucket is deleted, except at the root. */
  #writeSubtree(tx: Transaction, prefix: Buffer, ids: readonly Buffer[]): Summary {
    if (ids.length <= MAX_BUCKET_IDS) {
      if (ids.length > 0 || prefix.length === 0) tx.put(this.key(prefix), encodeBucket(ids, prefix.length));
      else tx.delete(this.key(prefix));
      return buildNode(ids, prefix.length);
    }
    const children = groupByByte(ids, prefix.length, itself).map(([byte, group]): Child => {
      const { count, hash } = this.#writeSubtree(tx, joinBytes(prefix, byte), group);
      return { byte, count, hash };
    });
    tx.put(this.key(prefix), encodeBranch(children));
    return combine(children);
  }

  /** Deletes the buckets of a branch that has shrunk, and returns their ids. */
  #deleteBuckets(tx: Transaction, prefix: Buffer, children: readonly Child[]): Buffer[] {
    return children.flatMap(({ byte }) => {
      const childPrefix = joinBytes(prefix, byte);
      const ids = this.load(tx, childPrefix)?.ids ?? [];
      tx.delete(this.key(childPrefix));
      return ids;
    });
  }

  /**
   * Returns the record at `prefix`. If the prefix falls inside a bucket, returns the bucket's ids that start with the
   * prefix. Returns undefined if no id does, or if the prefix goes past a leaf.
   */
  #subtree(reader: Reader, prefix: Buffer): TrieRecord | undefined {
    const record = this.load(reader, prefix);
    if (record) return record;
    // Search down from the root, so that a long prefix costs no more reads than the trie has levels.
    let depth = 0;
    while (depth + 1 < prefix.length && reader.get(this.key(prefix.subarray(0, depth + 1)))) depth++;
    const bucket = this.load(reader, prefix.subarray(0, depth))?.ids ?? [];
    const beneathParent = bucket.filter((id) => startsWith(id, prefix.subarray(0, -1)));
    const isPastLeaf = beneathParent.length === 1 && prefix.length > FIRST_LEAF_DEPTH;
    const ids = isPastLeaf ? [] : beneathParent.filter((id) => startsWith(id, prefix));
    return ids.length > 0 ? { ids } : undefined;
  }
}
