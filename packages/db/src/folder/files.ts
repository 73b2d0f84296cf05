// Lists, classifies and deletes the files in a database's folder.
import { existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";

const ROCKSDB_FILE = /^(\d+\.(log|sst|blob|dbtmp)|(MANIFEST|OPTIONS)-\d+.*|LOG(\.old\.\d+)?|CURRENT|IDENTITY|LOCK)$/;
const DATA_FILE = /^(\d+\.(log|sst|blob)|(MANIFEST|OPTIONS)-\d+|CURRENT)$/;

// Lyman's own files in the folder. They are deleted whenever the database is deleted or replaced.
export const COMMIT_COUNT_FILE = "lyman.commits";
export const DAMAGE_FILE = "lyman.damaged";
export const INSTANCE_FILE = "lyman.instance";

/** Whether the file is an SST file, or a blob file, which holds the large values of SST files. */
export const isTable = (name: string): boolean => /^\d+\.(sst|blob)$/.test(name);
/** A write-ahead log. The files named LOG are RocksDB's diagnostics. */
export const isLog = (name: string): boolean => /^\d+\.log$/.test(name);

/** Returns the number in a data file's name, or 0 if none. RocksDB numbers all data files from one counter. */
export function fileNumber(name: string): number {
  return isDataFile(name) ? Number(/\d+/.exec(name)?.[0] ?? 0) : 0;
}

/** 0 if there is no such file. */
export function sizeOf(path: string, name: string): number {
  return statSync(join(path, name), { throwIfNoEntry: false })?.size ?? 0;
}

/** Lists RocksDB's files in the folder, even if the database is too damaged to open. */
export function filesOf(path: string): string[] {
  // statSync alone would throw if a parent of the path were a file.
  const isFolder = existsSync(path) && statSync(path).isDirectory();
  return isFolder ? readdirSync(path).filter((name) => ROCKSDB_FILE.test(name)) : [];
}

/** Whether a copy of a database needs the file. */
export function isDataFile(name: string): boolean {
  return DATA_FILE.test(name);
}

/** Lists the folder's data files, oldest first. */
export function dataFilesIn(path: string): string[] {
  const numbered = filesOf(path).flatMap((name) => (isDataFile(name) ? { name, number: fileNumber(name) } : []));
  return numbered.sort((a, b) => a.number - b.number).map(({ name }) => name);
}

export function deleteFiles(path: string): void {
  // Delete CURRENT first. RocksDB needs it to open the database, so a half-deleted database is never used.
  for (const name of ["CURRENT", COMMIT_COUNT_FILE, DAMAGE_FILE, INSTANCE_FILE, ...filesOf(path)])
    rmSync(join(path, name), { force: true });
}
