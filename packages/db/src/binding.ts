// How RocksDB is loaded and set up.
import { join } from "node:path";
import type * as Rocks from "@harperfast/rocksdb-js";
import { messageOf, SetupError } from "@lyman/common";

export type Binding = typeof Rocks;

/** The column families. */
export interface Families {
  main: Rocks.RocksDatabase;
  queue: Rocks.RocksDatabase;
}

/** The binding hands out one shared buffer, whose `end` says how much of it is the value. */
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
  // The history serves conflict checks between writers, and we have only one. By default it holds on to 256 MB.
  maxWriteBufferSizeToMaintain: 1,
};

/** Loaded late, so that a missing binary gets an explanation. */
export async function loadBinding(): Promise<Binding> {
  try {
    return await import("@harperfast/rocksdb-js");
  } catch (cause) {
    // This code runs from dist/, which is beside scripts/.
    const remedy = `To fetch it, run: node "${join(import.meta.dirname, "../scripts/install-rocksdb.mjs")}"`;
    throw new SetupError(`RocksDB's binary did not load (${messageOf(cause).split("\n")[0]}). ${remedy}`, { cause });
  }
}

/** For looking for damage. The block cache is shared by the whole process, and could hide what has become of a file. */
export const FROM_DISK = { readOnly: true, noBlockCache: true };

export function openFamilies(
  { RocksDatabase }: Binding,
  path: string,
  mode: { readOnly: boolean; secondaryPath?: string; noBlockCache?: boolean; enableStats?: boolean },
): Families {
  // With one writer, commits never overlap, so they need no lock for each key.
  RocksDatabase.config({ occValidation: "serial", commitThreads: 1 });
  // Its blocks are read and rewritten often, so they must be quick to unpack.
  const main = RocksDatabase.open(path, { ...OPTIONS, ...mode, compression: { algorithm: "zstd", level: -1 } });
  const hasQueue = main.columns.includes(QUEUE_FAMILY);
  // Only a writer can create the family. Without it, there is nothing under the queue's table.
  if (mode.readOnly && !hasQueue) return { main, queue: main };
  try {
    const compression = { algorithm: "zstd", level: 1 } as const;
    // A kill just after the family was created leaves it out of the OPTIONS file. The binding then opens it with
    // another compression, and refuses to be told ours while opening.
    const queue = RocksDatabase.open(path, {
      ...OPTIONS,
      ...mode,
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
