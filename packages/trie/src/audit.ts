import { compareBytes, EMPTY, joinBytes, startsWith } from "@lyman/common";
import { type Comparison, Overlay, type Reader, walkTable } from "@lyman/db";
import { Backlog } from "./backlog.ts";
import { buildNode, type Child, combine, FIRST_LEAF_DEPTH, type Summary } from "./node.ts";
import { encodeBranch, encodeBucket, MAX_BUCKET_IDS, type TrieRecord } from "./records.ts";
import type { TrieTables } from "./trie.ts";
import { TrieView } from "./view.ts";

const NOTHING: Summary = { count: 0, hash: EMPTY };

/** Whether an id is long enough, sorts before the next id, and is not a prefix of it. */
function isWellFormed(id: Buffer, index: number, ids: readonly Buffer[]): boolean {
  const next = ids[index + 1];
  return id.length >= FIRST_LEAF_DEPTH && (!next || (compareBytes(id, next) < 0 && !startsWith(next, id)));
}

/** Reads a possibly damaged trie, with its journal applied in memory. Nothing else may be using the database. */
export class TrieAudit {
  readonly #db: Reader;
  readonly #tables: TrieTables;
  readonly #view: TrieView;
  readonly #flushed: Reader;

  constructor(db: Reader, tables: TrieTables) {
    this.#db = db;
    this.#tables = tables;
    this.#view = new TrieView(tables.records);
    this.#flushed = this.#flushInMemory();
  }

  /** Returns the root as stored, without verifying it. */
  root(): Summary {
    return this.#view.node(this.#flushed, EMPTY) ?? NOTHING;
  }

  /** Compares each record with the one computed from its children, and calls `onId` for every reachable id. */
  *comparisons(onId: (id: Buffer) => Comparison | undefined): Iterable<Comparison | undefined> {
    for (const { key } of walkTable(this.#db, this.#tables.journal)) yield this.#compare(key, undefined);
    // A trie that never held an id has no root.
    if (this.#flushed.get(this.#view.key(EMPTY))) yield* this.#descend(EMPTY, onId);
    for (const { key } of walkTable(this.#db, this.#tables.records)) {
      const siblings = key.length > 1 ? (this.#load(key.subarray(1, -1))?.children ?? []) : undefined;
      const isListed = siblings?.some(({ byte }) => byte === key.at(-1)) ?? true;
      yield isListed ? undefined : this.#compare(key, undefined);
    }
  }

  has(id: Buffer): boolean {
    try {
      return this.#view.lacking(this.#flushed, [id]).length === 0;
    } catch {
      return false;
    }
  }

  *#descend(prefix: Buffer, onId: (id: Buffer) => Comparison | undefined): Generator<Comparison | undefined, Summary> {
    const key = this.#view.key(prefix);
    const { ids = [], children: listed } = this.#load(prefix) ?? {};
    if (!listed) {
      const sound = ids.length <= MAX_BUCKET_IDS && ids.every(isWellFormed) ? ids : [];
      yield this.#compare(key, encodeBucket(sound, prefix.length));
      for (const id of sound) yield onId(id);
      return sound.length > 0 ? buildNode(sound, prefix.length) : NOTHING;
    }
    const children: Child[] = [];
    for (const byte of new Set(listed.map((child) => child.byte).sort((a, b) => a - b))) {
      const { count, hash } = yield* this.#descend(joinBytes(prefix, byte), onId);
      if (count > 0) children.push({ byte, count, hash });
    }
    const node = combine(children);
    yield this.#compare(key, node.count > MAX_BUCKET_IDS ? encodeBranch(children) : EMPTY);
    return node;
  }

  #compare(key: Buffer, expected: Buffer | undefined): Comparison {
    return { key, found: this.#flushed.get(key), expected };
  }

  #load(prefix: Buffer): TrieRecord | undefined {
    try {
      return this.#view.load(this.#flushed, prefix);
    } catch {
      return undefined;
    }
  }

  #flushInMemory(): Reader {
    const flushed = new Overlay(this.#db);
    try {
      const backlog = new Backlog(this.#tables.journal, this.#db);
      if (backlog.size > 0) this.#view.apply(flushed, backlog.take(flushed));
      return flushed;
    } catch {
      // The journal, or a record that it changes, is damaged. `comparisons` then reports the journal's pages as strays.
      return this.#db;
    }
  }
}
