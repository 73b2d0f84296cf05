// Multiplies a fixed point by a scalar, with a table of that point's multiples.
//
// An odd number below 2^n is a sum of n terms ±2^i, with no zeros: term i is positive if bit i + 1 of the number is set,
// and the last term always is. The terms are dealt into `blocks` blocks of `teeth` terms that lie `spacing` bits apart. A
// block's table has the sum for each choice of signs, so one addition takes care of `teeth` terms. Sliding all blocks down
// by one bit, with one doubling, takes the next terms. Only sums whose last term is positive are stored, since the others
// are their negatives.
import { addEntry, double, ENTRY_BYTES, POINT_BYTES, setNeutral, toEntries } from "./point";

export class Comb {
  teeth: i32;
  blocks: i32;
  spacing: i32;
  entriesPerBlock: i32;
  /** The point itself comes first, and then each block. */
  tableBytes: i32;
  /** Scratch rows for `build`. */
  private points: usize;
  private toothEntries: usize;
  private choices: usize;
  /** Never read. It keeps the compiler from removing the reads that fill the cache. */
  private prefetched: i32 = 0;

  constructor(teeth: i32, blocks: i32, spacing: i32) {
    const entriesPerBlock = 1 << (teeth - 1);
    this.teeth = teeth;
    this.blocks = blocks;
    this.spacing = spacing;
    this.entriesPerBlock = entriesPerBlock;
    this.tableBytes = (1 + blocks * entriesPerBlock) * ENTRY_BYTES;
    this.points = heap.alloc(max(entriesPerBlock, 2 * teeth * blocks) * POINT_BYTES);
    this.choices = heap.alloc(4 * blocks * spacing);
    this.toothEntries = heap.alloc(2 * teeth * blocks * ENTRY_BYTES);
  }

  /** The point is spoilt. */
  build(table: usize, point: usize): void {
    // Each tooth needs its own multiple of the point, and twice that, which turns its term from negative to positive.
    const toothCount = this.teeth * this.blocks;
    for (let tooth = 0; tooth < toothCount; tooth++) {
      memory.copy(this.points + 2 * tooth * POINT_BYTES, point, POINT_BYTES);
      double(point);
      memory.copy(this.points + (2 * tooth + 1) * POINT_BYTES, point, POINT_BYTES);
      for (let bit = 1; bit < this.spacing; bit++) double(point);
    }
    toEntries(this.toothEntries, this.points, 2 * toothCount);
    memory.copy(table, this.toothEntries, ENTRY_BYTES);
    for (let block = 0; block < this.blocks; block++) this.buildBlock(table, block);
  }

  /**
   * Sets `sum` to 2^(spacing - 1) sum ± scalar × point. So `sum` must be neutral, unless the spacing is 1.
   * @param scalar Must be below 2^(teeth × blocks × spacing), with zeros up to that bit.
   */
  addMultiple(sum: usize, table: usize, scalar: usize, isSubtracted: bool): void {
    this.choose(table, scalar);
    for (let step = 0; step < this.spacing * this.blocks; step++) {
      if (step > 0 && step % this.blocks === 0) double(sum);
      const choice = load<i32>(this.choices + 4 * step);
      const isNegative = choice < 0;
      addEntry(sum, abs(choice), isNegative !== isSubtracted);
    }
    // An even scalar has been taken as the odd one after it. Adding L instead would be wrong for a key with torsion.
    if (bitOf(scalar, 0) === 0) addEntry(sum, table, !isSubtracted);
  }

  /** Lists the address of each entry to add, in order. It is negated if the entry's negative is wanted. */
  private choose(table: usize, scalar: usize): void {
    const lastTerm = this.teeth * this.blocks * this.spacing - 1;
    let choice = this.choices;
    for (let slide = this.spacing - 1; slide >= 0; slide--) {
      for (let block = 0; block < this.blocks; block++, choice += 4) {
        let signs = 0;
        for (let tooth = 0; tooth < this.teeth; tooth++) {
          const term = (block * this.teeth + tooth) * this.spacing + slide;
          signs |= (term === lastTerm ? 1 : bitOf(scalar, term + 1)) << tooth;
        }
        const isNegative = signs < this.entriesPerBlock;
        const entry = i32(this.entryOf(table, block, (isNegative ? ~signs : signs) & (this.entriesPerBlock - 1)));
        store<i32>(choice, isNegative ? -entry : entry);
      }
    }
    // The tables are larger than the CPU's caches. Reading all the entries at once lets their misses overlap.
    for (let at = this.choices; at < choice; at += 4) {
      const entry = abs(load<i32>(at));
      this.prefetched ^= load<u8>(entry) ^ load<u8>(entry + 64) ^ load<u8>(entry + ENTRY_BYTES - 1);
    }
  }

  private entryOf(table: usize, block: i32, index: i32): usize {
    return table + (1 + block * this.entriesPerBlock + index) * ENTRY_BYTES;
  }

  private buildBlock(table: usize, block: i32): void {
    const teeth = this.toothEntries + 2 * block * this.teeth * ENTRY_BYTES;
    setNeutral(this.points);
    for (let tooth = 0; tooth < this.teeth; tooth++) {
      addEntry(this.points, teeth + 2 * tooth * ENTRY_BYTES, tooth < this.teeth - 1);
    }
    // Each sum is an earlier one, with the term of its lowest set bit turned positive.
    for (let index = 1; index < this.entriesPerBlock; index++) {
      const point = this.points + index * POINT_BYTES;
      memory.copy(point, this.points + (index & (index - 1)) * POINT_BYTES, POINT_BYTES);
      addEntry(point, teeth + (2 * ctz(index) + 1) * ENTRY_BYTES, false);
    }
    toEntries(this.entryOf(table, block, 0), this.points, this.entriesPerBlock);
  }
}

function bitOf(scalar: usize, bit: i32): i32 {
  return (load<u8>(scalar + (bit >> 3)) >> u8(bit & 7)) & 1;
}
