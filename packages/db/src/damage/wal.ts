// Parses write-ahead logs directly, because RocksDB ignores damage in them silently.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import protobuf from "protobufjs/minimal.js";
import type { FileDamage } from "./errors.ts";
import { readRecords } from "./record-log.ts";

/** A commit starts with the sequence number of its first write (8 bytes) and its number of writes (4 bytes). */
const COMMIT_HEADER_BYTES = 12;

export interface Write {
  key: Buffer;
  /** Undefined for a deletion. */
  value: Buffer | undefined;
}

/**
 * Yields the commits in `logs`, which must be ordered oldest first. A partial last record is normal after a crash, so
 * unreadable or missing records count as damage only if later commits follow them.
 */
export function* readCommits(
  path: string,
  logs: readonly string[],
  onDamage: (damage: FileDamage) => void,
): Iterable<Buffer> {
  let previous: { file: string; nextSequence: number } | undefined;
  for (const file of logs) {
    for (const { bytes, corruptFrom } of readRecords(readFileSync(join(path, file)))) {
      if (bytes.length < COMMIT_HEADER_BYTES) continue;
      const sequence = Number(bytes.readBigUInt64LE());
      if (corruptFrom !== undefined) onDamage({ file, reason: `${file} is corrupt at byte ${corruptFrom}` });
      else if (previous && sequence > previous.nextSequence)
        onDamage({ file: previous.file, reason: `${previous.file} is cut short, or the log after it is missing` });
      previous = { file, nextSequence: sequence + bytes.readUInt32LE(8) };
      yield bytes;
    }
  }
}

/** RocksDB's tags for the four kinds of write that a Database makes. */
const WRITE_TAGS: Record<number, { isPut: boolean; namesFamily: boolean }> = {
  0: { isPut: false, namesFamily: false },
  1: { isPut: true, namesFamily: false },
  4: { isPut: false, namesFamily: true },
  5: { isPut: true, namesFamily: true },
};

export function* writesIn(commit: Buffer): Iterable<Write> {
  // A commit is not protobuf, but its lengths are the same varints, so protobuf's reader can parse it.
  const reader = new protobuf.Reader(commit.subarray(COMMIT_HEADER_BYTES));
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    const kind = WRITE_TAGS[tag];
    if (!kind) throw new Error(`a commit in the log has a write of unknown kind ${tag}`);
    if (kind.namesFamily) reader.uint32();
    yield { key: Buffer.from(reader.bytes()), value: kind.isPut ? Buffer.from(reader.bytes()) : undefined };
  }
}
