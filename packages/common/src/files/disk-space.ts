// RocksDB recovers slowly from a failed write, and sometimes not at all. So we check first that a write will fit.
import { existsSync, readdirSync, readFileSync, statfsSync, statSync } from "node:fs";
import { join } from "node:path";

/** Disk space kept free, so that RocksDB can still flush, close and reopen. Capped at an eighth of the disk. */
const RESERVED_BYTES = 64 * 1024 * 1024;

const LIMITS_FILE = "/proc/self/limits";
const HAS_LIMITS_FILE = existsSync(LIMITS_FILE);

/** Both fields are 0 on network file systems that report no size. */
export interface DiskSpace {
  freeBytes: number;
  totalBytes: number;
}

export function diskSpace(dir: string): DiskSpace {
  const { bavail, blocks, bsize } = statfsSync(dir);
  return { freeBytes: bavail * bsize, totalBytes: blocks * bsize };
}

function fullDiskError(dir: string, bytes: number): string | undefined {
  const { freeBytes, totalBytes } = diskSpace(dir);
  if (totalBytes === 0 || freeBytes - bytes >= Math.min(RESERVED_BYTES, totalBytes / 8)) return undefined;
  return "the hub's disk is full";
}

function fileLimitError(dir: string, bytes: number): string | undefined {
  const limit = HAS_LIMITS_FILE && /^Max file size +(\d+)/m.exec(readFileSync(LIMITS_FILE, "latin1"))?.[1];
  if (!limit) return undefined;
  const logs = readdirSync(dir).filter((name) => name.endsWith(".log"));
  const sizes = logs.map((name) => statSync(join(dir, name), { throwIfNoEntry: false })?.size ?? 0);
  if (Math.max(0, ...sizes) + bytes <= Number(limit)) return undefined;
  return `the hub's files have reached their size limit of ${limit} bytes`;
}

/** Returns the reason why the database in `dir` cannot grow by `bytes`, or undefined if it can. */
export function diskSpaceError(dir: string, bytes: number): string | undefined {
  return fullDiskError(dir, bytes) ?? fileLimitError(dir, bytes);
}
