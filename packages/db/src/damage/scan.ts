// Reads a whole column family, and skips over corrupt blocks instead of stopping at the first.
import { setImmediate } from "node:timers/promises";
import type { RocksDatabase } from "@harperfast/rocksdb-js";
import { joinBytes } from "@lyman/common";
import type { Entry } from "../types.ts";
import { damageIn, type FileDamage } from "./errors.ts";

const ENTRIES_PER_BATCH = 1024;

/** To binary-search for the end of a corrupt block, keys are padded or cut to this length and treated as integers. */
const SEARCHED_BYTES = 64;

export interface KeyRange {
  from: Buffer;
  /** Exclusive. */
  before: Buffer;
}

export const ALL_KEYS: KeyRange = { from: Buffer.of(0), before: Buffer.of(0xff, 0xff) };

/** A range of keys that cannot be read, with the damage that causes it. */
export interface Gap extends KeyRange, FileDamage {}

export interface ScanBatch {
  entries: Entry[];
  /** The unreadable range that comes right after `entries`, if there is one. */
  gap?: Gap;
}

function read(
  family: RocksDatabase,
  { from, before }: KeyRange,
  limit: number,
): { entries: Entry[]; damage?: FileDamage } {
  const entries: Entry[] = [];
  try {
    if (from.compare(before) < 0)
      for (const entry of family.getRange({ start: from, end: before, limit })) entries.push(entry as Entry);
    return { entries };
  } catch (error) {
    const damage = damageIn(error);
    if (!damage) throw error;
    return { entries, damage };
  }
}

const toNumber = (key: Buffer): bigint => BigInt(`0x${Buffer.concat([key], SEARCHED_BYTES).toString("hex")}`);
const toKey = (number: bigint): Buffer => Buffer.from(number.toString(16).padStart(2 * SEARCHED_BYTES, "0"), "hex");

/** RocksDB does not say where a corrupt block ends, so this seeks past `from` in doubling steps, and then bisects. */
function endOfGap(family: RocksDatabase, { from, before }: KeyRange): Buffer {
  const end = toNumber(before);
  const isReadable = (at: bigint): boolean => at >= end || !read(family, { from: toKey(at), before }, 1).damage;
  let [unreadable, step] = [toNumber(from), 1n];
  while (!isReadable(unreadable + step)) [unreadable, step] = [unreadable + step, step * 2n];
  for (; step > 1n; step /= 2n) if (!isReadable(unreadable + step / 2n)) unreadable += step / 2n;
  return unreadable + 1n >= end ? before : toKey(unreadable + 1n);
}

/** Yields the range in batches. A scan finds corrupt blocks because RocksDB verifies each checksum as it reads. */
export async function* scan(family: RocksDatabase, range = ALL_KEYS): AsyncGenerator<ScanBatch> {
  const { before } = range;
  for (let { from } = range; ; ) {
    const { entries, damage } = read(family, { from, before }, ENTRIES_PER_BATCH);
    const last = entries.at(-1);
    if (last) from = joinBytes(last.key, 0);
    const gap = damage && { ...damage, from, before: endOfGap(family, { from, before }) };
    // Decided before the yield, because the caller may take entries out of the batch.
    const isLast = !gap && entries.length < ENTRIES_PER_BATCH;
    yield { entries, gap };
    if (isLast) return;
    if (gap) from = gap.before;
    // Let the event loop run, because the binding frees its iterators only in a later turn.
    await setImmediate();
  }
}
