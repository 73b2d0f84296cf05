import { joinBytes, uint32 } from "@lyman/common";
import type { Reader, Transaction } from "./types.ts";

/**
 * A table of numbered pages, for changes that are cheaper to apply in bulk. RocksDB's write cost is mostly per key, so
 * each commit appends its changes as one page. The journal's user keeps the changes in memory too, and reads the pages
 * back only after a restart or a rollback.
 */
export class Journal {
  readonly #table: number;
  #pageCount = 0;

  constructor(table: number) {
    this.#table = table;
  }

  get pageCount(): number {
    return this.#pageCount;
  }

  /** Returns the committed pages, and resets the page count to match them. */
  load(reader: Reader): Buffer[] {
    const pages: Buffer[] = [];
    for (let page = reader.get(this.#key(0)); page; page = reader.get(this.#key(pages.length))) pages.push(page);
    this.#pageCount = pages.length;
    return pages;
  }

  append(tx: Transaction, page: Buffer): void {
    tx.put(this.#key(this.#pageCount++), page);
  }

  clear(tx: Transaction): void {
    while (this.#pageCount > 0) tx.delete(this.#key(--this.#pageCount));
  }

  #key(page: number): Buffer {
    return joinBytes(this.#table, uint32(page));
  }
}
