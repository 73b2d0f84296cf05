import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import type * as Rocks from "@harperfast/rocksdb-js";
import { joinBytes, messageOf, SetupError } from "@lyman/protocol";
import { shortageOfRoom } from "./room.ts";
import type { Entry, Range, Reader, Transaction } from "./types.ts";

type Binding = typeof Rocks;
type Handle = Rocks.RocksDatabase | Rocks.Transaction;

/** More than the log adds to each write for lengths, checksums and padding. */
const LOG_BYTES_PER_WRITE = 32;

/** RocksDB's severity from which it takes no more writes until the process starts again. */
const FATAL = 3;

/** The least key that is greater than every key with this prefix. */
function successor(prefix: Buffer): Buffer {
  const last = prefix.findLastIndex((byte) => byte !== 0xff);
  return joinBytes(prefix.subarray(0, last), prefix.readUInt8(last) + 1);
}

/** The binding hands out one shared buffer, whose `end` says how much of it is the value. */
function copyOut(shared: Buffer & { end?: number }, start = 0, end = shared.end ?? shared.length): Buffer {
  const copy = Buffer.allocUnsafe(end - start);
  shared.copy(copy, 0, start, end);
  return copy;
}

class RocksReader<H extends Handle> implements Reader {
  protected readonly handle: H;

  constructor(handle: H) {
    this.handle = handle;
  }

  get(key: Buffer): Buffer | undefined {
    const shared = this.handle.getBinaryFastSync(key) as Buffer | undefined;
    return shared && copyOut(shared);
  }

  entries(range: Range): Iterable<Entry> {
    return this.#iterate(range, true) as Iterable<Entry>;
  }

  *keys(range: Range): Iterable<Buffer> {
    for (const { key } of this.#iterate(range, false)) yield key as Buffer;
  }

  #iterate({ prefix, from, before, reverse = false, limit }: Range, values: boolean): Iterable<{ key: unknown }> {
    const low = from ? joinBytes(prefix, from) : prefix;
    const high = before ? joinBytes(prefix, before) : successor(prefix);
    if (low.compare(high) >= 0) return [];
    // The binding swaps `start` and `end` when reversed, but not the two flags.
    const [start, end] = reverse ? [high, low] : [low, high];
    // By default it would not cache blocks, and so read and unpack them again for every page of a list.
    const options = { start, end, reverse, limit, values, exclusiveStart: false, inclusiveEnd: false, fillCache: true };
    return this.handle.getRange(options);
  }
}

export class DatabaseTransaction extends RocksReader<Rocks.Transaction> implements Transaction {
  writeCount = 0;
  #readCount = 0;
  /** No less than the commit will add to the log. */
  logBytes = 0;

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
    this.handle.putSync(key, value);
    this.logBytes += key.length + value.length + LOG_BYTES_PER_WRITE;
    this.writeCount++;
  }

  delete(key: Buffer): void {
    this.handle.removeSync(key);
    this.logBytes += key.length + LOG_BYTES_PER_WRITE;
    this.writeCount++;
  }

  /** Makes the writes visible, and safe from the death of the process. `Database.sync` makes them safe from a power cut. */
  async commit(): Promise<void> {
    await this.handle.commit();
  }

  abort(): void {
    this.handle.abort();
  }
}

/** Reads see what is committed. Writes go through a Writer. */
export class Database extends RocksReader<Rocks.RocksDatabase> {
  readonly #binding: Binding;
  readonly #path: string;
  readonly #lock: number;

  private constructor(binding: Binding, handle: Rocks.RocksDatabase, path: string, lock: number) {
    super(handle);
    this.#binding = binding;
    this.#path = path;
    this.#lock = lock;
  }

  static exists(path: string): boolean {
    return existsSync(join(path, "CURRENT"));
  }

  /** Creates the database if there is none. Read-only, it changes no file, and so opens on a full disk too. */
  static async open(path: string, { readOnly = false } = {}): Promise<Database> {
    const binding = await loadBinding();
    // With one writer, commits never overlap, so they need no lock for each key.
    binding.RocksDatabase.config({ occValidation: "serial", commitThreads: 1 });
    let lock = 0;
    try {
      mkdirSync(path, { recursive: true });
      // RocksDB's own lock is not enough: within one process, the binding lets a second opener share it.
      lock = binding.tryFileLock(join(path, "lyman.lock"));
      if (!lock) throw new Error("it is locked by a hub that is already running");
      return new Database(binding, binding.RocksDatabase.open(path, { ...OPTIONS, readOnly }), path, lock);
    } catch (cause) {
      if (lock) binding.fileLockRelease(lock);
      throw new SetupError(`cannot open the database in ${path}: ${messageOf(cause)}`, { cause });
    }
  }

  begin(): DatabaseTransaction {
    // With one writer, nothing changes under a transaction, so it needs no snapshot.
    return new DatabaseTransaction(new this.#binding.Transaction(this.handle.store, { disableSnapshot: true }));
  }

  /** Resolves once everything committed so far is on stable storage. */
  sync(): Promise<void> {
    return this.handle.syncWal();
  }

  /** Throws, with the reason, if the database cannot grow by so many bytes. */
  checkRoom(bytes: number): void {
    const shortage = shortageOfRoom(this.#path, bytes);
    if (shortage) throw new Error(shortage);
  }

  /** After a failed write RocksDB refuses all others. This asks it to go on, and throws if it will not yet. */
  resume(): void {
    this.handle.resume();
  }

  /** Whether a write has failed in a way that `resume` cannot undo. The binding will not even close such a database. */
  get needsRestart(): boolean {
    return (this.handle.getLastError()?.severity ?? 0) >= FATAL;
  }

  approximateBytes(): number {
    const property = (name: string): number => this.handle.getDBIntProperty(`rocksdb.${name}`) ?? 0;
    return property("live-sst-files-size") + property("live-blob-file-size") + property("cur-size-all-mem-tables");
  }

  /** Rewrites every file. The old ones stay until the new are whole, so it needs as much room again. */
  async compact(): Promise<void> {
    try {
      this.checkRoom(this.approximateBytes());
      await this.handle.compact({ bottommost: true });
    } catch (cause) {
      throw new SetupError(`cannot compact the database in ${this.#path}: ${messageOf(cause)}`, { cause });
    }
  }

  close(): void {
    try {
      this.handle.close();
    } catch (cause) {
      const reason = messageOf(cause).split(". Call shutdown")[0];
      throw new SetupError(`the database did not close cleanly, but its log has every write: ${reason}`, { cause });
    } finally {
      this.#binding.fileLockRelease(this.#lock);
    }
  }
}

const OPTIONS: Rocks.RocksDatabaseOptions = {
  encoding: "binary",
  keyEncoder: {
    readKey: (source, start, end) => copyOut(source as Buffer, start, end),
    writeKey(key, target, start) {
      target.set(key as Buffer, start);
      return start + (key as Buffer).length;
    },
  },
  // With a decoder, iterators use the shared buffer too. Otherwise each value gets memory of its own from malloc.
  decoder: { decode: (shared) => copyOut(shared as Buffer) },
  // A tenth smaller than with LZ4, for a twentieth more CPU.
  compression: { algorithm: "zstd", level: 1 },
  maxWriteBufferNumber: 4,
  // The history serves conflict checks between writers, and we have only one. By default it holds on to 256 MB.
  maxWriteBufferSizeToMaintain: 1,
};

/** Loaded late, so that a missing binary gets an explanation. */
async function loadBinding(): Promise<Binding> {
  try {
    return await import("@harperfast/rocksdb-js");
  } catch (cause) {
    const remedy = `run "node scripts/install-rocksdb.mjs" in Lyman's folder`;
    throw new SetupError(`RocksDB's binary did not load (${messageOf(cause).split("\n")[0]}): ${remedy}`, { cause });
  }
}
