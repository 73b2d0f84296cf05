/**
 * The first byte of keys that are written in order and deleted oldest first. They get their own column family, so that
 * compacting the other tables does not rewrite them.
 */
export const QUEUE_TABLE = 0x80;

/** The keys that start with `prefix`. Bounds apply to what follows the prefix. */
export interface Range {
  prefix: Buffer;
  /** Inclusive. */
  from?: Buffer;
  /** Exclusive. */
  before?: Buffer;
  reverse?: boolean;
  limit?: number;
}

export interface Entry {
  key: Buffer;
  value: Buffer;
}

export interface Reader {
  get(key: Buffer): Buffer | undefined;
  /** Finish or break out of the iteration before the next `await`. */
  entries(range: Range): Iterable<Entry>;
  keys(range: Range): Iterable<Buffer>;
}

/** Reads see the transaction's own writes. Do not write while iterating. */
export interface Transaction extends Reader {
  put(key: Buffer, value: Buffer): void;
  delete(key: Buffer): void;
}

/** A key's actual and expected value. Undefined means no entry. */
export interface Comparison {
  key: Buffer;
  found: Buffer | undefined;
  expected: Buffer | undefined;
}
