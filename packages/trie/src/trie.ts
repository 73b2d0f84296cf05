import { Overlay, type Reader, type Transaction, type Writer } from "@lyman/db";
import { EMPTY, HubError, isStorageFailure } from "@lyman/protocol";
import { Journal, MAX_JOURNAL_IDS } from "./journal.ts";
import type { Snapshot, Summary, TrieNode } from "./node.ts";
import { TrieView } from "./view.ts";

const MAX_OPEN_QUESTIONS = 2048;

/** The journal keeps an id's length in one byte. */
const MAX_ID_BYTES = 255;

/** The first bytes of the keys that the trie may use. */
export interface TrieTables {
  ids: number;
  nodes: number;
  journal: number;
}

/**
 * A Merkle trie with Hubble's hashes, kept as a view over one sorted key per id. Ids change in the caller's
 * transaction; hashes catch up when someone asks. No id may be a prefix of another, or shorter than ten bytes.
 */
export class Trie {
  readonly #db: Reader;
  readonly #writer: Writer;
  readonly #view: TrieView;
  readonly #journal: Journal;
  #settledInMemory: Reader | undefined;
  #openQuestions = 0;

  constructor(db: Reader, writer: Writer, tables: TrieTables) {
    this.#db = db;
    this.#writer = writer;
    this.#view = new TrieView(tables.ids, tables.nodes);
    this.#journal = new Journal(tables.journal);
    this.#journal.load(db);
    writer.enlist({
      beforeCommit: (tx) => (this.#journal.size > MAX_JOURNAL_IDS ? this.#settle(tx) : this.#journal.write(tx)),
      afterCommit: () => {
        this.#settledInMemory = undefined;
      },
      afterAbort: () => this.#journal.load(db),
    });
  }

  insert(tx: Transaction, id: Buffer): void {
    tx.put(this.#view.idKey(id), EMPTY);
    this.#journal.add(id);
  }

  delete(tx: Transaction, id: Buffer): void {
    tx.delete(this.#view.idKey(id));
    this.#journal.add(id);
  }

  has(id: Buffer): boolean {
    return id.length <= MAX_ID_BYTES && this.#db.get(this.#view.idKey(id)) !== undefined;
  }

  /** Ascending. Empty if there is no node at `prefix`. */
  idsBeneath(prefix: Buffer, limit: number): Buffer[] {
    return prefix.length > MAX_ID_BYTES ? [] : this.#view.idsBeneath(this.#db, prefix, limit);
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

  /** For when the disk takes no writes. The nodes are worked out once, and serve until the next commit. */
  #settleInMemory(): Reader {
    if (!this.#settledInMemory) {
      const overlay = new Overlay(this.#db);
      if (this.#journal.size > 0) this.#view.refresh(overlay, this.#journal.sorted());
      this.#settledInMemory = overlay;
    }
    return this.#settledInMemory;
  }

  #settle(tx: Transaction): void {
    if (this.#journal.size > 0) this.#view.refresh(tx, this.#journal.take(tx));
  }
}
