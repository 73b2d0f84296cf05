import type { Reader, Transaction } from "@lyman/db";
import { joinBytes, uint32 } from "@lyman/protocol";

/** Nodes are refreshed unasked past this many changes, so that no question and no start-up meets a long backlog. */
export const MAX_JOURNAL_IDS = 2048;

/**
 * The ids that came or went since the stored nodes were last refreshed. Each commit adds one page,
 * so marking the trie dirty costs one write however scattered the ids are.
 */
export class Journal {
  readonly #table: number;
  #ids: Buffer[] = [];
  #writtenIds = 0;
  #pages = 0;

  constructor(table: number) {
    this.#table = table;
  }

  get size(): number {
    return this.#ids.length;
  }

  /** Forgets all that is not committed. */
  load(reader: Reader): void {
    this.#ids = [];
    this.#pages = 0;
    for (let page = reader.get(this.#key(0)); page; page = reader.get(this.#key(++this.#pages))) {
      for (let offset = 0; offset < page.length; ) {
        const end = offset + 1 + page.readUInt8(offset);
        this.#ids.push(page.subarray(offset + 1, end));
        offset = end;
      }
    }
    this.#writtenIds = this.#ids.length;
  }

  add(id: Buffer): void {
    this.#ids.push(id);
  }

  write(tx: Transaction): void {
    const unwritten = this.#ids.slice(this.#writtenIds);
    if (unwritten.length === 0) return;
    tx.put(this.#key(this.#pages++), joinBytes(...unwritten.flatMap((id) => [id.length, id])));
    this.#writtenIds = this.#ids.length;
  }

  sorted(): Buffer[] {
    return this.#ids.toSorted(Buffer.compare);
  }

  /** Empties the journal, and returns its ids in order. */
  take(tx: Transaction): Buffer[] {
    const ids = this.sorted();
    while (this.#pages > 0) tx.delete(this.#key(--this.#pages));
    this.#ids = [];
    this.#writtenIds = 0;
    return ids;
  }

  #key(page: number): Buffer {
    return joinBytes(this.#table, uint32(page));
  }
}
