// How RocksDB is loaded and set up.
import { join } from "node:path";
import type * as Rocks from "@harperfast/rocksdb-js";
import { lackOfSystem, messageOf, SetupError } from "@lyman/common";
import { MIB, type Tuning } from "./tuning.ts";

export type Binding = typeof Rocks;

/** The column families. */
export interface Families {
  main: Rocks.RocksDatabase;
  queue: Rocks.RocksDatabase;
}

/** Copies a value out of the binding's shared buffer, whose `end` property is the value's length. */
export function copyOut(shared: Buffer & { end?: number }, start = 0, end = shared.end ?? shared.length): Buffer {
  const copy = Buffer.allocUnsafe(end - start);
  shared.copy(copy, 0, start, end);
  return copy;
}

const QUEUE_FAMILY = "queue";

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
  writeBufferSize: 10 * 1024 * 1024,
  maxWriteBufferNumber: 4,
  // RocksDB keeps old memtables only to detect conflicts between writers. With one writer, that would waste the default
  // 256 MB.
  maxWriteBufferSizeToMaintain: 1,
};

/** Imports RocksDB on demand, so that a missing binary produces a helpful error. */
export async function loadBinding(): Promise<Binding> {
  try {
    return await import("@harperfast/rocksdb-js");
  } catch (cause) {
    // This code runs from dist/, which is beside scripts/.
    const remedy = `To fetch it, run: node "${join(import.meta.dirname, "../scripts/install-rocksdb.mjs")}"`;
    const reason = messageOf(cause).split("\n")[0] ?? "";
    throw new SetupError(`RocksDB's binary did not load (${reason}). ${lackOfSystem(reason) ?? remedy}`, { cause });
  }
}

/** Options for damage checks. They bypass the process-wide block cache, which could hide a corrupt file. */
export const FROM_DISK = { readOnly: true, noBlockCache: true };

export function openFamilies(
  { RocksDatabase }: Binding,
  path: string,
  mode: { readOnly: boolean; secondaryPath?: string; noBlockCache?: boolean; enableStats?: boolean },
  tuning?: Tuning,
): Families {
  if (tuning) RocksDatabase.config({ blockCacheSize: tuning.cacheMib * MIB });
  const options = { ...OPTIONS, ...mode, parallelismThreads: tuning?.backgroundJobs };
  // With one writer, commits never overlap, so they need no lock for each key.
  RocksDatabase.config({ occValidation: "serial", commitThreads: 1 });
  // The main family's blocks are read and rewritten often, so it uses a fast compression level.
  const main = RocksDatabase.open(path, { ...options, compression: { algorithm: "zstd", level: -1 } });
  const hasQueue = main.columns.includes(QUEUE_FAMILY);
  // A read-only open cannot create the queue family. If it is missing, there are no queue keys to read.
  if (mode.readOnly && !hasQueue) return { main, queue: main };
  try {
    const compression = { algorithm: "zstd", level: 1 } as const;
    // If the process was killed just after creating the family, the OPTIONS file omits the family. The binding then
    // opens it with a different compression, and throws if we pass ours. So an existing family's compression is set
    // after opening.
    const queue = RocksDatabase.open(path, {
      ...options,
      ...(!hasQueue && { compression }),
      name: QUEUE_FAMILY,
    });
    if (!mode.readOnly && queue.compression.algorithm !== compression.algorithm) queue.setCompression(compression);
    return { main, queue };
  } catch (error) {
    main.close();
    throw error;
  }
}

export function distinctFamilies({ main, queue }: Families): Rocks.RocksDatabase[] {
  return [...new Set([queue, main])];
}

export function closeFamilies(families: Families): void {
  for (const family of distinctFamilies(families)) family.close();
}
