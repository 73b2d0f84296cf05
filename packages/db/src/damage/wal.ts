// Reads write-ahead logs without RocksDB, which would pass over damage in them without a word.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import protobuf from "protobufjs/minimal.js";
import type { FileDamage } from "./errors.ts";
import { readRecords } from "./record-log.ts";

/** A commit opens with the sequence number of its first write (8) and the number of its writes (4). */
const COMMIT_HEADER_BYTES = 12;

export interface Write {
  key: Buffer;
  /** Undefined for a deletion. */
  value: Buffer | undefined;
}

/**
 * The commits in some logs, which must be given oldest first. A torn end is normal after a crash, so only a hole that
 * later commits follow counts as damage.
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
  // Lengths are varints, as in protobuf.
  const reader = new protobuf.Reader(commit.subarray(COMMIT_HEADER_BYTES));
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    const kind = WRITE_TAGS[tag];
    if (!kind) throw new Error(`a commit in the log has a write of unknown kind ${tag}`);
    if (kind.namesFamily) reader.uint32();
    yield { key: Buffer.from(reader.bytes()), value: kind.isPut ? Buffer.from(reader.bytes()) : undefined };
  }
}
