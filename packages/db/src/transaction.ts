import type * as Rocks from "@harperfast/rocksdb-js";
import { isQueued, RocksReader } from "./reader.ts";
import type { Entry, Range, Transaction } from "./types.ts";

/** An upper bound on what the write-ahead log adds to each write for lengths, checksums and padding. */
const LOG_BYTES_PER_WRITE = 32;

export class DatabaseTransaction extends RocksReader<Rocks.Transaction> implements Transaction {
  writeCount = 0;
  #readCount = 0;
  /** An upper bound on the bytes that the commit will add to the write-ahead log. */
  logBytes = 0;
  willWrite: ((key: Buffer) => void) | undefined;

  get work(): number {
    return this.writeCount + this.#readCount;
  }

  override get(key: Buffer): Buffer | undefined {
    this.#readCount++;
    return super.get(key);
  }

  override *entries(range: Range): Iterable<Entry> {
    for (const entry of super.entries(range)) {
      this.#readCount++;
      yield entry;
    }
  }

  put(key: Buffer, value: Buffer): void {
    this.willWrite?.(key);
    if (isQueued(key)) this.queue.putSync(key, value, this.within);
    else this.handle.putSync(key, value);
    this.logBytes += key.length + value.length + LOG_BYTES_PER_WRITE;
    this.writeCount++;
  }

  delete(key: Buffer): void {
    this.willWrite?.(key);
    if (isQueued(key)) this.queue.removeSync(key, this.within);
    else this.handle.removeSync(key);
    this.logBytes += key.length + LOG_BYTES_PER_WRITE;
    this.writeCount++;
  }

  /** Do not call this directly. Use `Database.commit`, which also counts the commit. */
  async commit(): Promise<void> {
    await this.handle.commit();
  }

  abort(): void {
    this.handle.abort();
  }
}
