import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type * as Rocks from "@harperfast/rocksdb-js";
import { joinBytes, type Logger, messageOf, SetupError, uint64 } from "@lyman/common";
import { diskSpaceError } from "@lyman/common/disk-space";
import { type Binding, closeFamilies, distinctFamilies, type Families, loadBinding, openFamilies } from "./binding.ts";
import { COMMIT_COUNT_KEY, CommitCountFile, decodeCommitCount, readAcknowledged } from "./damage/commit-count.ts";
import { DamagedDatabaseError, HUB_RECOVERY } from "./damage/errors.ts";
import { explainOpenFailure, hasDatabase, inspectFolder } from "./damage/inspect.ts";
import { KnownDamage } from "./damage/known-damage.ts";
import { type HeldCheckpoint, makeCheckpoint } from "./folder/checkpoints.ts";
import { deleteFiles, filesOf, sizeOf } from "./folder/files.ts";
import { isMidSwap } from "./folder/swap.ts";
import { destroyDatabase, takeLock } from "./lock.ts";
import { isQueued, RocksReader, successor } from "./reader.ts";
import { DatabaseTransaction } from "./transaction.ts";
import type { Tuning } from "./tuning.ts";

/** At this error severity or above, RocksDB accepts no more writes until the process restarts. */
const FATAL = 3;

export interface OpenOptions {
  /** A read-only open changes no file, so it works on a full disk too. */
  readOnly?: boolean;
  /** Opens a read-only secondary instance, beside a hub that may be running. It sees the data as of opening. */
  asSecondary?: boolean;
  /** The recovery advice in errors about damage. Defaults to the advice for a hub. */
  recovery?: string;
  /** If unset, the binding's defaults apply, and the block cache keeps its size. */
  tuning?: Tuning;
  logger?: Logger;
}

/** Throws a DamagedDatabaseError unless RocksDB can open the folder without losing data. The caller holds the lock. */
function prepareFolder(binding: Binding, path: string, { readOnly, recovery }: OpenOptions): void {
  if (hasDatabase(path)) {
    const damage = inspectFolder(binding, path);
    if (damage.length > 0) throw new DamagedDatabaseError(path, damage, recovery);
  } else if (!readOnly) {
    // A first start that was killed may have left files with no data, which RocksDB would fail to open.
    deleteFiles(path);
  }
}

/** A RocksDB database. Reads see only committed data. Writes go through a Writer. */
export class Database extends RocksReader<Rocks.RocksDatabase> {
  readonly #binding: Binding;
  readonly #families: Families;
  readonly #path: string;
  readonly #release: () => void;
  #commitCountFile: CommitCountFile | undefined;
  #commits = 0;

  private constructor(binding: Binding, families: Families, path: string, options: OpenOptions, release: () => void) {
    const { readOnly, asSecondary, recovery = HUB_RECOVERY, logger } = options;
    const isWritable = !readOnly && !asSecondary;
    super(families.main, families.queue, new KnownDamage(path, { isWritable, recovery, logger }));
    this.#binding = binding;
    this.#families = families;
    this.#path = path;
    this.#release = release;
    if (!isWritable) return;
    this.#commits = decodeCommitCount(this.get(COMMIT_COUNT_KEY));
    if (this.#commits > 0 && !readAcknowledged(path))
      logger?.info({}, "found no count of acknowledged commits, which is normal after a restore; starting a new one");
    this.#commitCountFile = new CommitCountFile(path, this.#commits);
  }

  /** True even for a database that is too damaged to open. */
  static exists(path: string): boolean {
    return hasDatabase(path) || isMidSwap(path);
  }

  static destroy = destroyDatabase;

  /** Creates the database if there is none. Rejects with a DamagedDatabaseError if files are missing or truncated. */
  static async open(path: string, options: OpenOptions = {}): Promise<Database> {
    const { readOnly = false, asSecondary = false, recovery } = options;
    const binding = await loadBinding();
    let release = (): void => {};
    try {
      let families: Families;
      if (asSecondary) {
        const secondaryPath = mkdtempSync(join(tmpdir(), "lyman-secondary-"));
        release = () => rmSync(secondaryPath, { recursive: true, force: true });
        try {
          families = openFamilies(binding, path, { readOnly: true, secondaryPath });
        } catch (error) {
          throw new DamagedDatabaseError(path, [explainOpenFailure(path, error)], recovery);
        }
      } else {
        mkdirSync(path, { recursive: true });
        release = takeLock(binding, path);
        prepareFolder(binding, path, options);
        families = openFamilies(binding, path, { readOnly }, options.tuning);
      }
      return new Database(binding, families, path, options, release);
    } catch (cause) {
      release();
      if (cause instanceof DamagedDatabaseError) throw cause;
      throw new SetupError(`cannot open the database in ${path}: ${messageOf(cause)}`, { cause });
    }
  }

  begin(): DatabaseTransaction {
    // With one writer, nothing changes under a transaction, so it needs no snapshot.
    const transaction = new this.#binding.Transaction(this.handle.store, { disableSnapshot: true });
    return new DatabaseTransaction(transaction, this.queue, this.knownDamage, transaction);
  }

  /** Makes the writes visible, and safe from a process crash. Call `sync` to make them safe from a power cut. */
  async commit(tx: DatabaseTransaction): Promise<void> {
    // The count goes on rising through an undo.
    tx.willWrite = undefined;
    tx.put(COMMIT_COUNT_KEY, uint64(this.#commits + 1));
    await tx.commit();
    this.#commits++;
  }

  /** Syncs the write-ahead log, then writes the commit count file, so that losing a synced commit is detected. */
  async sync(): Promise<void> {
    const commits = this.#commits;
    await this.handle.syncWal();
    this.#commitCountFile?.acknowledge(commits);
  }

  /** Throws, with the reason, if the database cannot grow by `bytes`. */
  checkDiskSpace(bytes: number): void {
    const diskError = diskSpaceError(this.#path, bytes);
    if (diskError) throw new Error(diskError);
  }

  /** After a failed write, RocksDB rejects all writes. Asks RocksDB to resume, and throws if it cannot yet. */
  resume(): void {
    this.handle.resume();
  }

  /** Whether a write has failed in a way that `resume` cannot undo. The binding will not even close such a database. */
  get needsRestart(): boolean {
    return (this.handle.getLastError()?.severity ?? 0) >= FATAL;
  }

  /** Whether a read or a compaction has met a corrupt file. */
  get isDamaged(): boolean {
    const background = this.handle.getLastError();
    // An I/O error in the background is a failed write, which `needsRestart` covers.
    if (background?.message.startsWith("Corruption")) this.knownDamage.explain(background);
    return !!this.knownDamage.first;
  }

  approximateBytes(): number {
    const property = (name: string): number =>
      distinctFamilies(this.#families).reduce(
        (sum, family) => sum + (family.getDBIntProperty(`rocksdb.${name}`) ?? 0),
        0,
      );
    return property("live-sst-files-size") + property("live-blob-file-size") + property("cur-size-all-mem-tables");
  }

  /** A quick estimate from RocksDB's statistics. */
  estimateEntries(tables: readonly number[]): number {
    return tables.reduce((sum, table) => {
      const start = joinBytes(table);
      return sum + (isQueued(start) ? this.queue : this.handle).estimateCount({ start, end: successor(start) }).count;
    }, 0);
  }

  /** File name → bytes. */
  fileSizes(): Map<string, number> {
    return new Map(filesOf(this.#path).map((name) => [name, sizeOf(this.#path, name)]));
  }

  /** Rewrites every file. Needs free space equal to the database's size, as old files stay until new ones are done. */
  async compact(): Promise<void> {
    try {
      this.checkDiskSpace(this.approximateBytes());
      for (const family of distinctFamilies(this.#families)) await family.compact({ bottommost: true });
    } catch (cause) {
      throw new SetupError(`cannot compact the database in ${this.#path}: ${messageOf(cause)}`, { cause });
    }
  }

  checkpoint(): Promise<HeldCheckpoint> {
    return makeCheckpoint(this.handle, this.#path);
  }

  close(): void {
    let isClean = false;
    try {
      closeFamilies(this.#families);
      isClean = true;
    } catch (cause) {
      const reason = messageOf(cause).split(". Call shutdown")[0];
      throw new SetupError(`the database did not close cleanly, but its log has every write: ${reason}`, { cause });
    } finally {
      this.#commitCountFile?.close(isClean);
      this.#commitCountFile = undefined;
      this.#release();
    }
  }
}
