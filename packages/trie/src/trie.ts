import { compareBytes, EMPTY } from "@lyman/common";
import { Overlay, type Reader, type Transaction, type Writer } from "@lyman/db";
import { HubError } from "@lyman/protocol";
import { Backlog } from "./backlog.ts";
import type { Snapshot, Summary, TrieNode } from "./node.ts";
import { TrieView } from "./view.ts";

const MAX_OPEN_QUERIES = 2048;

/** The backlog is flushed to the records at this many changes, which keeps each flush short. */
const MAX_BACKLOG = 512;

/** Records keep an id's length in one byte. */
const MAX_ID_BYTES = 255;

/** The tables (one-byte key prefixes) that hold the trie's records and its journal. */
export interface TrieTables {
  records: number;
  journal: number;
}

/** The records with the backlog's first `pageCount` pages applied in memory by queries. The next flush saves them. */
interface Unflushed {
  records: Overlay;
  pageCount: number;
}

/**
 * A Merkle trie with Hubble's hashes. A change is journaled in the caller's transaction, and flushed to the stored
 * records in batches. No id may be a prefix of another, or shorter than ten bytes.
 */
export class Trie {
  readonly #db: Reader;
  readonly #writer: Writer;
  readonly #view: TrieView;
  readonly #backlog: Backlog;
  #unflushed: Unflushed | undefined;
  #openQueries = 0;

  constructor(db: Reader, writer: Writer, tables: TrieTables, maxBacklog = MAX_BACKLOG) {
    this.#db = db;
    this.#writer = writer;
    this.#view = new TrieView(tables.records);
    this.#backlog = new Backlog(tables.journal, db);
    writer.enlist({
      afterStep: (tx) => {
        if (this.#backlog.size >= maxBacklog) this.#flush(tx);
      },
      beforeCommit: (tx) => this.#backlog.write(tx),
      afterAbort: () => {
        this.#unflushed = undefined;
        this.#backlog.reload(db);
      },
    });
  }

  /** The queries that are waiting or running. Past `MAX_OPEN_QUERIES`, new ones are rejected. */
  get queueDepth(): number {
    return this.#openQueries;
  }

  /** Call `insert` and `delete` within a writer job. The change is part of that job's commit. */
  insert(id: Buffer): void {
    this.#backlog.add({ id, isHeld: true });
  }

  delete(id: Buffer): void {
    this.#backlog.add({ id, isHeld: false });
  }

  /** Returns the given ids that are not in the trie, in ascending order. */
  async lacking(ids: readonly Buffer[]): Promise<Buffer[]> {
    return ids.length === 0 ? [] : this.#query((reader) => this.#view.lacking(reader, ids.toSorted(compareBytes)));
  }

  /** Returns the ids under `prefix` in ascending order, after the first `skip`. Empty if there is no such node. */
  async idsBeneath(prefix: Buffer, limit: number, skip = 0): Promise<Buffer[]> {
    if (prefix.length > MAX_ID_BYTES || limit === 0) return [];
    return this.#query((reader) => {
      const ids: Buffer[] = [];
      for (const id of this.#view.idsBeneath(reader, prefix, skip)) if (ids.push(id) >= limit) break;
      return ids;
    });
  }

  /** As in Hubble, the hash is empty if the trie never held an id, and is the hash of no bytes if it was emptied. */
  async root(): Promise<Summary> {
    return (await this.node(EMPTY)) ?? { count: 0, hash: EMPTY };
  }

  async node(prefix: Buffer): Promise<TrieNode | undefined> {
    return prefix.length > MAX_ID_BYTES ? undefined : this.#query((reader) => this.#view.node(reader, prefix));
  }

  snapshot(path: Buffer): Promise<Snapshot & { rootHash: Buffer }> {
    return this.#query((reader) => ({
      ...this.#view.snapshot(reader, path),
      rootHash: this.#view.node(reader, EMPTY)?.hash ?? EMPTY,
    }));
  }

  /** Writes the backlog into the records. */
  flush(): Promise<void> {
    return this.#writer.run((tx) => this.#flush(tx));
  }

  /** A query runs between two commits, so that its answer describes one state. It writes nothing. */
  async #query<T>(read: (reader: Reader) => T): Promise<T> {
    if (this.#openQueries >= MAX_OPEN_QUERIES)
      throw new HubError("unavailable", "too many calls are waiting for the trie");
    this.#openQueries++;
    try {
      return await this.#writer.read(() => read(this.#currentRecords()));
    } finally {
      this.#openQueries--;
    }
  }

  #currentRecords(): Reader {
    const { records, pageCount } = this.#takeUnflushed();
    if (pageCount < this.#backlog.pageCount) this.#view.apply(records, this.#backlog.sorted(pageCount));
    this.#unflushed = { records, pageCount: this.#backlog.pageCount };
    return records;
  }

  #flush(tx: Transaction): void {
    if (this.#backlog.size === 0) return;
    const { records, pageCount } = this.#takeUnflushed();
    records.moveTo(tx);
    const changes = this.#backlog.take(tx, pageCount);
    if (changes.length > 0) this.#view.apply(tx, changes);
  }

  /** Takes the records out of the cache while they are updated, so that a failed read cannot leave it half updated. */
  #takeUnflushed(): Unflushed {
    const unflushed = this.#unflushed ?? { records: new Overlay(this.#db), pageCount: 0 };
    this.#unflushed = undefined;
    return unflushed;
  }
}
