// A database as files in a folder.
import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { messageOf, SetupError } from "@lyman/protocol";
import { type Binding, loadBinding } from "./binding.ts";

const ROCKSDB_FILE = /^(\d+\.(log|sst|blob|dbtmp)|(MANIFEST|OPTIONS)-\d+.*|LOG(\.old\.\d+)?|CURRENT|IDENTITY|LOCK)$/;

/** RocksDB's own lock is not enough: within one process, the binding lets a second opener share it. */
export function takeLock(binding: Binding, path: string): () => void {
  const lock = binding.tryFileLock(join(path, "lyman.lock"));
  if (!lock) throw new Error("it is locked by a hub that is already running");
  return () => binding.fileLockRelease(lock);
}

/** RocksDB's own, even of a database that is too damaged to open. */
export function filesOf(path: string): string[] {
  const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
  return isFolder ? readdirSync(path).filter((name) => ROCKSDB_FILE.test(name)) : [];
}

/** Deletes a database that nobody is using. Other files in its folder stay. */
export async function destroyDatabase(path: string): Promise<void> {
  if (filesOf(path).length === 0) return;
  const binding = await loadBinding();
  let release = (): void => {};
  try {
    release = takeLock(binding, path);
    // Without CURRENT the rest is no database, so a deletion that is cut short leaves no half of one.
    for (const name of ["CURRENT", ...filesOf(path)]) rmSync(join(path, name), { force: true });
  } catch (cause) {
    throw new SetupError(`cannot delete the database in ${path}: ${messageOf(cause)}`, { cause });
  } finally {
    release();
  }
}
