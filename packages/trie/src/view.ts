import type { Entry, Reader, Transaction } from "@lyman/db";
import { EMPTY, HASH_BYTES, joinBytes, startsWith } from "@lyman/protocol";
import {
  buildNode,
  type Child,
  combine,
  FIRST_LEAF_DEPTH,
  groupByByte,
  nodeOf,
  type Snapshot,
  type TrieNode,
} from "./node.ts";

/**
 * Only the root and nodes with more ids than this are stored; the rest come from a short scan. Going by size
 * instead of depth keeps a very busy second as cheap as a quiet year. The number is part of the data format.
 */
const MAX_SCANNED_IDS = 32;

const COUNT_BYTES = 5;
const CHILD_BYTES = 1 + COUNT_BYTES + HASH_BYTES;

function encodeChildren(children: readonly Child[]): Buffer {
  const record = Buffer.allocUnsafe(children.length * CHILD_BYTES);
  for (const [index, { byte, count, hash }] of children.entries()) {
    const offset = record.writeUInt8(byte, index * CHILD_BYTES);
    record.set(hash, record.writeUIntBE(count, offset, COUNT_BYTES));
  }
  return record;
}

/** Only a damaged table has an id that is too short, or that is a prefix of the next. */
function isWellFormed(id: Buffer, index: number, sorted: readonly Buffer[]): boolean {
  return id.length >= FIRST_LEAF_DEPTH && !startsWith(sorted[index + 1] ?? EMPTY, id);
}

/** Where the ids and the stored nodes are, and how one follows from the other. */
export class TrieView {
  readonly #idTable: number;
  readonly #nodeTable: number;

  constructor(idTable: number, nodeTable: number) {
    this.#idTable = idTable;
    this.#nodeTable = nodeTable;
  }

  idKey(id: Buffer): Buffer {
    return joinBytes(this.#idTable, id);
  }

  /** The ids beneath the node at `prefix`, ascending. A prefix that runs past a leaf has no node. */
  idsBeneath(reader: Reader, prefix: Buffer, limit?: number): Buffer[] {
    const ids = this.#scan(reader, prefix, limit);
    const mayBePastLeaf = ids.length === 1 && prefix.length > FIRST_LEAF_DEPTH;
    return mayBePastLeaf && this.#scan(reader, prefix.subarray(0, -1), 2).length === 1 ? [] : ids;
  }

  /** Right only while every change has been through `refresh`. */
  node(reader: Reader, prefix: Buffer): TrieNode | undefined {
    const children = this.#loadChildren(reader, prefix);
    if (children) return nodeOf(children, prefix.length);
    const ids = this.idsBeneath(reader, prefix);
    return ids.length > 0 ? buildNode(ids, prefix.length) : undefined;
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

  /** Brings the stored nodes up to date with ids that came or went, given sorted. */
  refresh(tx: Transaction, changed: readonly Buffer[], prefix: Buffer = EMPTY): TrieNode {
    const stored = this.#loadChildren(tx, prefix);
    if (!stored) return this.#rebuild(tx, prefix);

    const children = new Map(stored.map((child) => [child.byte, child]));
    for (const [byte, group] of groupByByte(changed, prefix.length)) {
      const childPrefix = joinBytes(prefix, byte);
      const wasStored = (children.get(byte)?.count ?? 0) > MAX_SCANNED_IDS;
      const { count, hash } = wasStored ? this.refresh(tx, group, childPrefix) : this.#rebuild(tx, childPrefix);
      if (count > 0) children.set(byte, { byte, count, hash });
      else children.delete(byte);
    }
    const node = nodeOf(
      [...children.values()].sort((a, b) => a.byte - b.byte),
      prefix.length,
    );
    if (node.count > MAX_SCANNED_IDS || prefix.length === 0) this.#store(tx, prefix, node);
    else tx.delete(this.#nodeKey(prefix));
    return node;
  }

  needsRecord(reader: Reader, prefix: Buffer): boolean {
    return prefix.length === 0 || this.#scan(reader, prefix, MAX_SCANNED_IDS + 1).length > MAX_SCANNED_IDS;
  }

  /** Every record that the node table should hold, from the ids alone. Only one path is in memory at a time. */
  *recordsFromIds(reader: Reader, prefix: Buffer = EMPTY): Generator<Entry, TrieNode> {
    const children: Child[] = [];
    for (let least = 0; least <= 0xff; ) {
      const ids = this.#scan(reader, prefix, MAX_SCANNED_IDS + 1, joinBytes(least));
      const byte = ids[0]?.[prefix.length];
      if (byte === undefined) break;
      const beneath = ids.filter((id) => id[prefix.length] === byte);
      const { count, hash } =
        beneath.length > MAX_SCANNED_IDS
          ? yield* this.recordsFromIds(reader, joinBytes(prefix, byte))
          : buildNode(beneath.filter(isWellFormed), prefix.length + 1);
      if (count > 0) children.push({ byte, count, hash });
      least = byte + 1;
    }
    yield { key: this.#nodeKey(prefix), value: encodeChildren(children) };
    return nodeOf(children, prefix.length);
  }

  /** For a node that was not stored. It was small, so the scan is no longer than the changes since. */
  #rebuild(tx: Transaction, prefix: Buffer): TrieNode {
    const node = buildNode(this.#scan(tx, prefix), prefix.length, (inner, depth, id) => {
      if (inner.count > MAX_SCANNED_IDS && depth > 0) this.#store(tx, id.subarray(0, depth), inner);
    });
    if (prefix.length === 0) this.#store(tx, prefix, node);
    return node;
  }

  #scan(reader: Reader, prefix: Buffer, limit?: number, from?: Buffer): Buffer[] {
    return Array.from(reader.keys({ prefix: this.idKey(prefix), from, limit }), (key) => key.subarray(1));
  }

  #nodeKey(prefix: Buffer): Buffer {
    return joinBytes(this.#nodeTable, prefix);
  }

  #store(tx: Transaction, prefix: Buffer, { children }: TrieNode): void {
    tx.put(this.#nodeKey(prefix), encodeChildren(children));
  }

  #loadChildren(reader: Reader, prefix: Buffer): Child[] | undefined {
    const record = reader.get(this.#nodeKey(prefix));
    if (!record) return undefined;
    const children: Child[] = [];
    for (let offset = 0; offset < record.length; offset += CHILD_BYTES) {
      children.push({
        byte: record.readUInt8(offset),
        count: record.readUIntBE(offset + 1, COUNT_BYTES),
        hash: record.subarray(offset + 1 + COUNT_BYTES, offset + CHILD_BYTES),
      });
    }
    return children;
  }
}
