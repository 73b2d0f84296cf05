import { type Comparison, Overlay, type Range, type Reader, type Transaction, walkTable } from "@lyman/db";
import { Journal, MAX_JOURNAL_IDS } from "./journal.ts";
import type { TrieTables } from "./trie.ts";
import { TrieView } from "./view.ts";

/** Where a big node has gone missing, a refresh would read every id beneath it into memory. */
class ShortScans extends Overlay {
  override keys(range: Range): Iterable<Buffer> {
    const limit = 2 * MAX_JOURNAL_IDS;
    const keys = [...super.keys({ limit, ...range })];
    if (keys.length === limit) throw new Error("a node that should be small is not");
    return keys;
  }
}

/** Holds the stored nodes, as the journal would leave them, against the ids. For a database that nobody else is using. */
export class TrieAudit {
  readonly #db: Reader;
  readonly #tables: TrieTables;
  readonly #view: TrieView;
  readonly #settled: Overlay;

  constructor(db: Reader, tables: TrieTables) {
    this.#db = db;
    this.#tables = tables;
    this.#view = new TrieView(tables.ids, tables.nodes);
    this.#settled = this.#settleInMemory();
  }

  /** Must come before any node is mended: the journal only makes sense beside the nodes that it was written for. */
  settle(tx: Transaction): void {
    this.#settled.moveTo(tx);
  }

  *comparisons(): Iterable<Comparison> {
    const compare = (key: Buffer, expected?: Buffer): Comparison => ({ key, found: this.#settled.get(key), expected });
    for (const { key } of walkTable(this.#db, this.#tables.journal)) yield compare(key);
    for (const { key, value } of this.#view.recordsFromIds(this.#db)) {
      // A trie that never held an id has no root.
      if (value.length > 0 || this.#settled.get(key)) yield compare(key, value);
    }
    for (const { key, value } of walkTable(this.#db, this.#tables.nodes)) {
      yield this.#view.needsRecord(this.#db, key.subarray(1)) ? { key, found: value, expected: value } : compare(key);
    }
  }

  #settleInMemory(): Overlay {
    const settled = new ShortScans(this.#db);
    try {
      const journal = new Journal(this.#tables.journal);
      journal.load(this.#db);
      if (journal.size > 0) this.#view.refresh(settled, journal.take(settled));
      return settled;
    } catch {
      // The journal or a node on its paths is damaged. Its pages then count as strays, and stale nodes as wrong.
      return new Overlay(this.#db);
    }
  }
}
