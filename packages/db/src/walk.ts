import { joinBytes } from "@lyman/common";
import type { Entry, Reader, Transaction } from "./types.ts";
import type { Writer } from "./writer.ts";

const ENTRIES_PER_CHUNK = 256;

interface Chunk {
  entries: Entry[];
  /** The `from` of the next chunk, if there is one. */
  next: Buffer | undefined;
}

/** Reads one chunk of the entries under a prefix. No iterator stays open, so the caller may write. */
export function readChunk(reader: Reader, prefix: Buffer, from?: Buffer): Chunk {
  const entries = [...reader.entries({ prefix, from, limit: ENTRIES_PER_CHUNK + 1 })];
  const [beyond] = entries.splice(ENTRIES_PER_CHUNK);
  return { entries, next: beyond?.key.subarray(prefix.length) };
}

/** The entries under a prefix, in chunks that are never empty. The caller may write and `await` in its loop. */
export function* walkChunks(reader: Reader, prefix: Buffer): Iterable<Entry[]> {
  let from: Buffer | undefined;
  do {
    const { entries, next }: Chunk = readChunk(reader, prefix, from);
    from = next;
    if (entries.length > 0) yield entries;
  } while (from);
}

export function* walkTable(reader: Reader, table: number): Iterable<Entry> {
  for (const entries of walkChunks(reader, joinBytes(table))) yield* entries;
}

/** Calls `visit` for every entry of a table, with one writer job per chunk, so that other jobs can run in between. */
export async function visitTable(
  writer: Writer,
  table: number,
  visit: (tx: Transaction, entry: Entry) => void,
): Promise<void> {
  const step = (tx: Transaction, from?: Buffer): Buffer | undefined => {
    const { entries, next } = readChunk(tx, joinBytes(table), from);
    for (const entry of entries) visit(tx, entry);
    return next;
  };
  let from = await writer.run(step);
  while (from) from = await writer.run((tx) => step(tx, from));
}
