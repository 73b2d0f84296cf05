// A database as files in a folder.
import { closeSync, fsyncSync, openSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";

const ROCKSDB_FILE = /^(\d+\.(log|sst|blob|dbtmp)|(MANIFEST|OPTIONS)-\d+.*|LOG(\.old\.\d+)?|CURRENT|IDENTITY|LOCK)$/;
const DATA_FILE = /^(\d+\.(log|sst|blob)|(MANIFEST|OPTIONS)-\d+|CURRENT)$/;

/** RocksDB's own, even of a database that is too damaged to open. */
export function filesOf(path: string): string[] {
  const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
  return isFolder ? readdirSync(path).filter((name) => ROCKSDB_FILE.test(name)) : [];
}

/** Whether a copy of a database needs the file. */
export function isDataFile(name: string): boolean {
  return DATA_FILE.test(name);
}

export function dataFilesIn(path: string): string[] {
  return filesOf(path).filter(isDataFile).sort();
}

export function deleteFiles(path: string): void {
  // Without CURRENT the rest is no database, so a deletion that is cut short leaves no half of one.
  for (const name of ["CURRENT", ...filesOf(path)]) rmSync(join(path, name), { force: true });
}

/** Makes the creation and renaming of its entries safe from a power cut. */
export function syncFolder(path: string): void {
  const descriptor = openSync(path, "r");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
