// The lock on a database's folder, and the file operations that need it.
import { join } from "node:path";
import { messageOf, SetupError } from "@lyman/common";
import { type Binding, loadBinding } from "./binding.ts";
import { hasDatabase } from "./damage/inspect.ts";
import { clearCheckpoints } from "./folder/checkpoints.ts";
import { deleteFiles, filesOf } from "./folder/files.ts";
import { finishSwap, isMidSwap } from "./folder/swap.ts";

/** The `cause` of a failure to use a database whose folder is locked. */
export class DatabaseLockedError extends Error {}

/**
 * Locks the folder and returns the function that unlocks it. RocksDB's own lock is not enough: the binding shares it
 * within a process. Taking the lock also deletes the checkpoints and finishes any file swap that a killed process left
 * behind.
 */
export function takeLock(binding: Binding, path: string): () => void {
  const lock = binding.tryFileLock(join(path, "lyman.lock"));
  if (!lock) throw new DatabaseLockedError("it is locked by a hub that is already running");
  const release = (): void => binding.fileLockRelease(lock);
  try {
    clearCheckpoints(path);
    finishSwap(path);
  } catch (error) {
    release();
    throw error;
  }
  return release;
}

/** Runs `work` while holding the lock on an existing folder, without opening its database. */
export async function withLockedFolder<T>(path: string, work: () => Promise<T>): Promise<T> {
  const binding = await loadBinding();
  let release: () => void;
  try {
    release = takeLock(binding, path);
  } catch (cause) {
    throw new SetupError(`cannot use the database in ${path}: ${messageOf(cause)}`, { cause });
  }
  return work().finally(release);
}

/** Deletes a database that nobody is using. Other files in its folder stay. */
export async function destroyDatabase(path: string): Promise<void> {
  if (filesOf(path).length === 0 && !hasDatabase(path) && !isMidSwap(path)) return;
  const binding = await loadBinding();
  let release = (): void => {};
  try {
    release = takeLock(binding, path);
    deleteFiles(path);
  } catch (cause) {
    throw new SetupError(`cannot delete the database in ${path}: ${messageOf(cause)}`, { cause });
  } finally {
    release();
  }
}
