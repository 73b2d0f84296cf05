import { Overlay, type Reader, type Transaction, type Writer } from "@lyman/db";
import { compareBytes, EMPTY, HubError, isStorageFailure } from "@lyman/protocol";
import { Backlog } from "./backlog.ts";
import type { Snapshot, Summary, TrieNode } from "./node.ts";
import { TrieView } from "./view.ts";

const MAX_OPEN_QUESTIONS = 2048;

/** The records are brought up to date unasked past this many changes, so that doing it is never long. */
const MAX_BACKLOG = 512;

/** Records keep an id's length in one byte. */
const MAX_ID_BYTES = 255;

/** The first bytes of the keys that the trie may use. */
export interface TrieTables {
  records: number;
  journal: number;
}

/**
 * A Merkle trie with Hubble's hashes. A change is noted in the caller's transaction, and the records catch up when
 * someone asks. No id may be a prefix of another, or shorter than ten bytes.
 */
export class Trie {
  readonly #db: Reader;
  readonly #writer: Writer;
  readonly #view: TrieView;
  readonly #backlog: Backlog;
  #settledInMemory: Reader | undefined;
  #openQuestions = 0;

  constructor(db: Reader, writer: Writer, tables: TrieTables, maxBacklog = MAX_BACKLOG) {
    this.#db = db;
    this.#writer = writer;
    this.#view = new TrieView(tables.records);
    this.#backlog = new Backlog(tables.journal, db);
    writer.enlist({
      afterStep: (tx) => {
        if (this.#backlog.size >= maxBacklog) this.#settle(tx);
      },
      beforeCommit: (tx) => this.#backlog.write(tx),
      afterCommit: () => {
        this.#settledInMemory = undefined;
      },
      afterAbort: () => this.#backlog.reload(db),
    });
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
    return ids.length === 0 ? [] : this.#ask((reader) => this.#view.lacking(reader, ids.toSorted(compareBytes)));
  }

  /** Ascending, after the first `skip`. Empty if there is no node at `prefix`. */
  async idsBeneath(prefix: Buffer, limit: number, skip = 0): Promise<Buffer[]> {
    if (prefix.length > MAX_ID_BYTES || limit === 0) return [];
    return this.#ask((reader) => {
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
    return prefix.length > MAX_ID_BYTES ? undefined : this.#ask((reader) => this.#view.node(reader, prefix));
  }

  snapshot(path: Buffer): Promise<Snapshot & { rootHash: Buffer }> {
    return this.#ask((reader) => ({
      ...this.#view.snapshot(reader, path),
      rootHash: this.#view.node(reader, EMPTY)?.hash ?? EMPTY,
    }));
  }

  /** Questions take their turn with the writes, so that each answer describes one state. */
  async #ask<T>(question: (reader: Reader) => T): Promise<T> {
    if (this.#openQuestions >= MAX_OPEN_QUESTIONS)
      throw new HubError("unavailable", "too many calls are waiting for the trie");
    this.#openQuestions++;
    try {
      return await this.#writer.run((tx) => {
        this.#settle(tx);
        return question(tx);
      });
    } catch (error) {
      if (!isStorageFailure(error)) throw error;
      return await this.#writer.read(() => question(this.#settleInMemory()));
    } finally {
      this.#openQuestions--;
    }
  }

  /** For when the disk takes no writes. The records are worked out once, and serve until the next commit. */
  #settleInMemory(): Reader {
    if (!this.#settledInMemory) {
      const overlay = new Overlay(this.#db);
      if (this.#backlog.size > 0) this.#view.apply(overlay, this.#backlog.sorted());
      this.#settledInMemory = overlay;
    }
    return this.#settledInMemory;
  }

  #settle(tx: Transaction): void {
    if (this.#backlog.size > 0) this.#view.apply(tx, this.#backlog.take(tx));
  }
}
