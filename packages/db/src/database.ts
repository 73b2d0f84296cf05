import { existsSync, mkdirSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type * as Rocks from "@harperfast/rocksdb-js";
import { joinBytes, messageOf, SetupError } from "@lyman/protocol";
import { type Binding, copyOut, type Families, loadBinding, openFamilies } from "./binding.ts";
import { type HeldCheckpoint, makeCheckpoint } from "./checkpoints.ts";
import { filesOf } from "./files.ts";
import { destroyDatabase, takeLock } from "./lock.ts";
import { shortageOfRoom } from "./room.ts";
import { isMidSwap } from "./swap.ts";
import { type Entry, QUEUE_TABLE, type Range, type Reader, type Transaction } from "./types.ts";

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

const isQueued = (key: Buffer): boolean => key[0] === QUEUE_TABLE;

class RocksReader<H extends Handle> implements Reader {
  protected readonly handle: H;
  protected readonly queue: Rocks.RocksDatabase;
  /** How calls on the queue's column family take part in a transaction. */
  protected readonly within: { transaction?: Rocks.Transaction };

  constructor(handle: H, queue: Rocks.RocksDatabase, transaction?: Rocks.Transaction) {
    this.handle = handle;
    this.queue = queue;
    this.within = { transaction };
  }

  get(key: Buffer): Buffer | undefined {
    const shared = isQueued(key) ? this.queue.getBinaryFastSync(key, this.within) : this.handle.getBinaryFastSync(key);
    return shared ? copyOut(shared as Buffer) : undefined;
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
    return isQueued(prefix) ? this.queue.getRange({ ...options, ...this.within }) : this.handle.getRange(options);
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
    if (isQueued(key)) this.queue.putSync(key, value, this.within);
    else this.handle.putSync(key, value);
    this.logBytes += key.length + value.length + LOG_BYTES_PER_WRITE;
    this.writeCount++;
  }

  delete(key: Buffer): void {
    if (isQueued(key)) this.queue.removeSync(key, this.within);
    else this.handle.removeSync(key);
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

export interface OpenOptions {
  /** It changes no file then, and so opens on a full disk too. */
  readOnly?: boolean;
  /** Read-only, and beside a hub that may be running. It shows the moment of opening. */
  asOnlooker?: boolean;
}

/** Reads see what is committed. Writes go through a Writer. */
export class Database extends RocksReader<Rocks.RocksDatabase> {
  readonly #binding: Binding;
  readonly #path: string;
  readonly #release: () => void;

  private constructor(binding: Binding, { main, queue }: Families, path: string, release: () => void) {
    super(main, queue);
    this.#binding = binding;
    this.#path = path;
    this.#release = release;
  }

  static exists(path: string): boolean {
    return existsSync(join(path, "CURRENT")) || isMidSwap(path);
  }

  static destroy = destroyDatabase;

  /** Creates the database if there is none. */
  static async open(path: string, { readOnly = false, asOnlooker = false }: OpenOptions = {}): Promise<Database> {
    const binding = await loadBinding();
    let release = (): void => {};
    try {
      let secondaryPath: string | undefined;
      if (asOnlooker) {
        const scratch = mkdtempSync(join(tmpdir(), "lyman-onlooker-"));
        release = () => rmSync(scratch, { recursive: true, force: true });
        secondaryPath = scratch;
      } else {
        mkdirSync(path, { recursive: true });
        release = takeLock(binding, path);
      }
      const families = openFamilies(binding, path, { readOnly: readOnly || asOnlooker, secondaryPath });
      return new Database(binding, families, path, release);
    } catch (cause) {
      release();
      throw new SetupError(`cannot open the database in ${path}: ${messageOf(cause)}`, { cause });
    }
  }

  begin(): DatabaseTransaction {
    // With one writer, nothing changes under a transaction, so it needs no snapshot.
    const transaction = new this.#binding.Transaction(this.handle.store, { disableSnapshot: true });
    return new DatabaseTransaction(transaction, this.queue, transaction);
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

  get isDamaged(): boolean {
    return /^Corruption/.test(this.handle.getLastError()?.message ?? "");
  }

  approximateBytes(): number {
    const property = (name: string): number =>
      this.#families.reduce((sum, family) => sum + (family.getDBIntProperty(`rocksdb.${name}`) ?? 0), 0);
    return property("live-sst-files-size") + property("live-blob-file-size") + property("cur-size-all-mem-tables");
  }

  /** From RocksDB's statistics, and at once. */
  estimateEntries(tables: readonly number[]): number {
    return tables.reduce((sum, table) => {
      const start = joinBytes(table);
      return sum + (isQueued(start) ? this.queue : this.handle).estimateCount({ start, end: successor(start) }).count;
    }, 0);
  }

  /** File name → bytes. */
  fileSizes(): Map<string, number> {
    const sizeOf = (name: string): number => statSync(join(this.#path, name), { throwIfNoEntry: false })?.size ?? 0;
    return new Map(filesOf(this.#path).map((name) => [name, sizeOf(name)]));
  }

  /** Rewrites every file. The old ones stay until the new are whole, so it needs as much room again. */
  async compact(): Promise<void> {
    try {
      this.checkRoom(this.approximateBytes());
      for (const family of this.#families) await family.compact({ bottommost: true });
    } catch (cause) {
      throw new SetupError(`cannot compact the database in ${this.#path}: ${messageOf(cause)}`, { cause });
    }
  }

  checkpoint(): Promise<HeldCheckpoint> {
    return makeCheckpoint(this.handle, this.#path);
  }

  close(): void {
    try {
      for (const family of this.#families) family.close();
    } catch (cause) {
      const reason = messageOf(cause).split(". Call shutdown")[0];
      throw new SetupError(`the database did not close cleanly, but its log has every write: ${reason}`, { cause });
    } finally {
      this.#release();
    }
  }

  get #families(): Rocks.RocksDatabase[] {
    return [...new Set([this.queue, this.handle])];
  }
}
