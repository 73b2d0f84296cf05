import type { Entry, Range, Reader, Transaction } from "./types.ts";

/** Buffers writes in memory, on top of a reader. Only `get` sees the writes: scans go straight to the reader. */
export class Overlay implements Transaction {
  readonly #base: Reader;
  readonly #changes = new Map<string, Buffer | undefined>();

  constructor(base: Reader) {
    this.#base = base;
  }

  get size(): number {
    return this.#changes.size;
  }

  get(key: Buffer): Buffer | undefined {
    if (this.size === 0) return this.#base.get(key);
    const name = key.toString("latin1");
    return this.#changes.has(name) ? this.#changes.get(name) : this.#base.get(key);
  }

  entries(range: Range): Iterable<Entry> {
    return this.#base.entries(range);
  }

  keys(range: Range): Iterable<Buffer> {
    return this.#base.keys(range);
  }

  put(key: Buffer, value: Buffer): void {
    this.#changes.set(key.toString("latin1"), value);
  }

  delete(key: Buffer): void {
    this.#changes.set(key.toString("latin1"), undefined);
  }

  /** Applies the writes to a transaction, and empties the overlay. */
  moveTo(tx: Transaction): void {
    for (const [name, value] of this.#changes) {
      const key = Buffer.from(name, "latin1");
      if (value) tx.put(key, value);
      else tx.delete(key);
    }
    this.#changes.clear();
  }
}
