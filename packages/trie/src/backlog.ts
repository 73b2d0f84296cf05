import { Journal, type Reader, type Transaction } from "@lyman/db";
import { compareBytes } from "@lyman/protocol";

/** An id that came or went. */
export interface Change {
  id: Buffer;
  isHeld: boolean;
}

/** For each change: 1 if the id is held, its length, and the id. */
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

function* decodePage(page: Buffer): Iterable<Change> {
  for (let offset = 0; offset < page.length; ) {
    const end = offset + 2 + page.readUInt8(offset + 1);
    yield { isHeld: page[offset] === 1, id: page.subarray(offset + 2, end) };
    offset = end;
  }
}

/** The changes that the trie's records do not show yet. They are as durable as the commit that made them. */
export class Backlog {
  readonly #journal: Journal;
  #changes: Change[] = [];
  #writtenCount = 0;

  constructor(table: number, reader: Reader) {
    this.#journal = new Journal(table);
    this.reload(reader);
  }

  get size(): number {
    return this.#changes.length;
  }

  /** Forgets all that is not committed. */
  reload(reader: Reader): void {
    this.#changes = this.#journal.load(reader).flatMap((page) => [...decodePage(page)]);
    this.#writtenCount = this.size;
  }

  add(change: Change): void {
    this.#changes.push(change);
  }

  write(tx: Transaction): void {
    if (this.size > this.#writtenCount) this.#journal.append(tx, encodePage(this.#changes.slice(this.#writtenCount)));
    this.#writtenCount = this.size;
  }

  /** By id. Changes to one id keep their order. */
  sorted(): Change[] {
    return this.#changes.toSorted((a, b) => compareBytes(a.id, b.id));
  }

  /** Empties the backlog, and gives its changes sorted. */
  take(tx: Transaction): Change[] {
    const changes = this.sorted();
    this.#journal.clear(tx);
    this.#changes = [];
    this.#writtenCount = 0;
    return changes;
  }
}
