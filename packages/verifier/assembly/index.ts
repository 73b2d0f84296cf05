// The module's interface. A signature (R, S) by the key A is valid if S < L, and S B - h A is encoded as R and does not have
// small order, where h is SHA-512 of R, A and the message, modulo L. Nothing here is secret, so nothing takes constant time.
import { Comb } from "./comb";
import { decodePoint, encodePoint, hasSmallOrder, normalize, POINT_BYTES, setBase, setNeutral } from "./point";
import { isBelowL, reduce, SCALAR_BYTES } from "./scalar";

// The tests hold these against BigInt.
export { decode, encode, invert, multiply, square } from "./field";
export { isBelowL, reduce } from "./scalar";

/** Signatures share one inversion, which costs half as much as the rest of a verification. */
export const MAX_BATCH = 64;
/** A record is the signature, the 64-byte hash, the number of the key's table, and the verdict. */
export const RECORD_BYTES = 136;
const S = 32;
const HASH = 64;
const TABLE = 128;
const VERDICT = 132;

/** There is one base point, so its table is large: 23 additions and no doubling, from 2.5 MB. */
const baseComb = new Comb(11, 23, 1);
/** There are many keys, so theirs are small: 38 additions and 18 doublings, from 14 kB. */
const keyComb = new Comb(7, 2, 19);

export const records = heap.alloc(MAX_BATCH * RECORD_BYTES);
const sums = heap.alloc(MAX_BATCH * POINT_BYTES);
const scalar = heap.alloc(SCALAR_BYTES);
const encoded = heap.alloc(32);
const baseTable = heap.alloc(baseComb.tableBytes);
let keyTables: usize = 0;

/** Call this once, first. The memory does not grow afterwards. */
export function setUp(tableCount: i32): void {
  keyTables = heap.alloc(tableCount * keyComb.tableBytes);
  setBase(sums);
  baseComb.build(baseTable, sums);
}

/** Builds a table for the key in the first 32 bytes of `records`. Returns false if those are no point of the curve. */
export function buildTable(table: i32): bool {
  if (!decodePoint(sums, records)) return false;
  keyComb.build(keyTables + table * keyComb.tableBytes, sums);
  return true;
}

/** Sets the verdict of the first `count` records. */
export function verify(count: i32): void {
  for (let index = 0; index < count; index++) {
    const record = records + index * RECORD_BYTES;
    const sum = sums + index * POINT_BYTES;
    // The neutral point has small order, so a signature that is skipped here is rejected below.
    setNeutral(sum);
    if (!isBelowL(record + S)) continue;
    reduce(scalar, record + HASH);
    keyComb.addMultiple(sum, keyTables + load<i32>(record + TABLE) * keyComb.tableBytes, scalar, true);
    memory.copy(scalar, record + S, 32);
    baseComb.addMultiple(sum, baseTable, scalar, false);
  }
  normalize(sums, count);
  for (let index = 0; index < count; index++) {
    const record = records + index * RECORD_BYTES;
    const sum = sums + index * POINT_BYTES;
    encodePoint(encoded, sum);
    store<i32>(record + VERDICT, memory.compare(encoded, record, 32) === 0 && !hasSmallOrder(sum) ? 1 : 0);
  }
}
