import { compareBytes, EMPTY } from "@lyman/common";
import { Overlay, type Reader, type Transaction, type Writer } from "@lyman/db";
import { HubError } from "@lyman/protocol";
import { Backlog } from "./backlog.ts";
import type { Snapshot, Summary, TrieNode } from "./node.ts";
import { TrieView } from "./view.ts";

const MAX_OPEN_QUERIES = 2048;

/** The backlog is flushed into the records at this many changes, so that doing it is never long. */
const MAX_BACKLOG = 512;

/** Records keep an id's length in one byte. */
const MAX_ID_BYTES = 255;

/** The first bytes of the keys that the trie may use. */
export interface TrieTables {
  records: number;
  journal: number;
}

/** The records as the first pages of the backlog leave them. Queries work them out, and the next flush stores them. */
interface Unflushed {
  records: Overlay;
  pageCount: number;
}

/**
 * A Merkle trie with Hubble's hashes. A change is noted in the caller's transaction, and the stored records catch up
 * many changes at a time. No id may be a prefix of another, or shorter than ten bytes.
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

  /** Call it within a writer's job, as also `delete`. The change is part of that job's commit. */
  insert(id: Buffer): void {
    this.#backlog.add({ id, isHeld: true });
  }

  delete(id: Buffer): void {
    this.#backlog.add({ id, isHeld: false });
  }

  /** Those of the ids that the trie does not hold, ascending. */
  async lacking(ids: readonly Buffer[]): Promise<Buffer[]> {
    return ids.length === 0 ? [] : this.#query((reader) => this.#view.lacking(reader, ids.toSorted(compareBytes)));
  }

  /** Ascending, after the first `skip`. Empty if there is no node at `prefix`. */
  async idsBeneath(prefix: Buffer, limit: number, skip = 0): Promise<Buffer[]> {
    if (prefix.length > MAX_ID_BYTES || limit === 0) return [];
    return this.#query((reader) => {
      const ids: Buffer[] = [];
      for (const id of this.#view.idsBeneath(reader, prefix, skip)) if (ids.push(id) >= limit) break;
      return ids;
    });
  }

  /** As in Hubble, a trie that never held an id has a hash of no bytes, and an emptied one the hash of no bytes. */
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

  /** Leaves none behind, so that records which a failed read has left half changed are never used. */
  #takeUnflushed(): Unflushed {
    const unflushed = this.#unflushed ?? { records: new Overlay(this.#db), pageCount: 0 };
    this.#unflushed = undefined;
    return unflushed;
  }
}
