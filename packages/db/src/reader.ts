import type * as Rocks from "@harperfast/rocksdb-js";
import { joinBytes } from "@lyman/common";
import { copyOut } from "./binding.ts";
import type { KnownDamage } from "./damage/known-damage.ts";
import { type Entry, QUEUE_TABLE, type Range, type Reader } from "./types.ts";

type Handle = Rocks.RocksDatabase | Rocks.Transaction;

/** The least key that is greater than every key with this prefix. */
export function successor(prefix: Buffer): Buffer {
  const last = prefix.findLastIndex((byte) => byte !== 0xff);
  return joinBytes(prefix.subarray(0, last), prefix.readUInt8(last) + 1);
}

export const isQueued = (key: Buffer): boolean => key[0] === QUEUE_TABLE;

/** A read that meets a corrupt file throws a CorruptReadError. */
export class RocksReader<H extends Handle> implements Reader {
  protected readonly handle: H;
  protected readonly queue: Rocks.RocksDatabase;
  /** Options that make a call on `queue`, the column family of `QUEUE_TABLE`, part of the transaction, if any. */
  protected readonly within: { transaction?: Rocks.Transaction };
  protected readonly knownDamage: KnownDamage;

  constructor(handle: H, queue: Rocks.RocksDatabase, knownDamage: KnownDamage, transaction?: Rocks.Transaction) {
    this.knownDamage = knownDamage;
    this.handle = handle;
    this.queue = queue;
    this.within = { transaction };
  }

  get(key: Buffer): Buffer | undefined {
    try {
      const shared = isQueued(key)
        ? this.queue.getBinaryFastSync(key, this.within)
        : this.handle.getBinaryFastSync(key);
      return shared ? copyOut(shared as Buffer) : undefined;
    } catch (error) {
      throw this.knownDamage.explain(error);
    }
  }

  *entries(range: Range): Iterable<Entry> {
    try {
      yield* this.#iterate(range, true) as Iterable<Entry>;
    } catch (error) {
      throw this.knownDamage.explain(error);
    }
  }

  *keys(range: Range): Iterable<Buffer> {
    try {
      for (const { key } of this.#iterate(range, false)) yield key as Buffer;
    } catch (error) {
      throw this.knownDamage.explain(error);
    }
  }

  #iterate({ prefix, from, before, reverse = false, limit }: Range, values: boolean): Iterable<{ key: unknown }> {
    const low = from ? joinBytes(prefix, from) : prefix;
    const high = before ? joinBytes(prefix, before) : successor(prefix);
    if (low.compare(high) >= 0) return [];
    // In a reverse scan the binding swaps `start` and `end`, but not `exclusiveStart` and `inclusiveEnd`.
    const [start, end] = reverse ? [high, low] : [low, high];
    // Without `fillCache`, every page of a list would read and decompress the same blocks again.
    const options = { start, end, reverse, limit, values, exclusiveStart: false, inclusiveEnd: false, fillCache: true };
    return isQueued(prefix) ? this.queue.getRange({ ...options, ...this.within }) : this.handle.getRange(options);
  }
}
