import { compareBytes } from "@lyman/common";
import { Journal, type Reader, type Transaction } from "@lyman/db";

/** An insertion (`isHeld` is true) or a deletion. */
export interface Change {
  id: Buffer;
  isHeld: boolean;
}

/** Encodes each change as 1 for an insertion or 0 for a deletion, then the id's length, then the id. */
function encodePage(changes: readonly Change[]): Buffer {
  const page = Buffer.allocUnsafe(changes.reduce((sum, { id }) => sum + 2 + id.length, 0));
  let offset = 0;
  for (const { id, isHeld } of changes) {
    page[offset++] = Number(isHeld);
    page[offset++] = id.length;
    page.set(id, offset);
    offset += id.length;
  }
  return page;
}

function decodePage(page: Buffer): Change[] {
  const changes: Change[] = [];
  for (let offset = 0; offset < page.length; ) {
    const end = offset + 2 + page.readUInt8(offset + 1);
    changes.push({ isHeld: page[offset] === 1, id: page.subarray(offset + 2, end) });
    offset = end;
  }
  return changes;
}

/** The changes that have not been flushed to the trie's records. They are as durable as the commit that made them. */
export class Backlog {
  readonly #journal: Journal;
  /** Pages stay encoded, because thousands of small, long-lived objects would slow the garbage collector. */
  #pages: Buffer[] = [];
  #unwritten: Change[] = [];
  #size = 0;

  constructor(table: number, reader: Reader) {
    this.#journal = new Journal(table);
    this.reload(reader);
  }

  get size(): number {
    return this.#size;
  }

  /** Discards all uncommitted changes. */
  reload(reader: Reader): void {
    this.#pages = this.#journal.load(reader);
    this.#unwritten = [];
    this.#size = this.#pages.flatMap(decodePage).length;
  }

  add(change: Change): void {
    this.#unwritten.push(change);
    this.#size++;
  }

  write(tx: Transaction): void {
    if (this.#unwritten.length === 0) return;
    const page = encodePage(this.#unwritten.splice(0));
    this.#pages.push(page);
    this.#journal.append(tx, page);
  }

  /** There is one page for each commit that changed the trie. */
  get pageCount(): number {
    return this.#pages.length;
  }

  /** Returns the changes from page `fromPage` on, sorted by id. Changes to the same id keep their order. */
  sorted(fromPage = 0): Change[] {
    return ([] as Change[])
      .concat(...this.#pages.slice(fromPage).map(decodePage), this.#unwritten)
      .sort((a, b) => compareBytes(a.id, b.id));
  }

  /** Returns the same changes as `sorted`, and empties the backlog and its journal. */
  take(tx: Transaction, fromPage = 0): Change[] {
    const changes = this.sorted(fromPage);
    this.#journal.clear(tx);
    [this.#pages, this.#unwritten, this.#size] = [[], [], 0];
    return changes;
  }
}
