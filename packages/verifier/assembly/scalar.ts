// Scalars modulo the order of the base point, L = 2^252 + DELTA. A number is held in limbs of 28 bits, so 2^252 is limb 9.

const BITS = 28;
const MASK: i64 = (1 << BITS) - 1;
const LOW_LIMBS = 9;
/** Enough for 512 bits. The last limb is signed, and the others are not. */
const LIMBS = 19;
const DELTA_LIMBS = 5;
const DELTA = memory.data<i32>([0xcf5d3ed, 0x12631a5, 0x79cd658, 0xf9dea2f, 0x14de]);

/** A scalar is 32 bytes in little-endian order, and then zeros, so that bits a little past its end can be read. */
export const SCALAR_BYTES: usize = 40;

const limbs = heap.alloc(8 * LIMBS);
const padded = heap.alloc(72);

function get(index: i32): i64 {
  return load<i64>(limbs + 8 * index);
}

function set(index: i32, value: i64): void {
  store<i64>(limbs + 8 * index, value);
}

function read(bytes: usize, length: usize): void {
  memory.fill(padded, 0, 72);
  memory.copy(padded, bytes, length);
  for (let index = 0; index < LIMBS; index++) {
    set(index, (load<i64>(padded + ((BITS * index) >> 3)) >> ((BITS * index) & 7)) & MASK);
  }
}

/** Subtracts `times` L, shifted up by `index` limbs. */
function subtractL(index: i32, times: i64): void {
  set(index + LOW_LIMBS, get(index + LOW_LIMBS) - times);
  for (let at = 0; at < DELTA_LIMBS; at++) set(index + at, get(index + at) - times * load<i32>(DELTA + 4 * at));
}

/** Carries, and returns whether the number is negative. */
function carry(): bool {
  for (let index = 0; index < LIMBS - 1; index++) {
    set(index + 1, get(index + 1) + (get(index) >> BITS));
    set(index, get(index) & MASK);
  }
  return get(LIMBS - 1) < 0;
}

/** Subtracts L once for each 2^252 in the number, which makes it about 127 bits shorter. Returns whether it is negative. */
function fold(): bool {
  for (let index = LOW_LIMBS; index < LIMBS; index++) subtractL(index - LOW_LIMBS, get(index));
  return carry();
}

export function isBelowL(bytes: usize): bool {
  read(bytes, 32);
  subtractL(0, 1);
  return carry();
}

/** Reduces 64 bytes to the one value from 0 to L - 1. For a key with torsion, any other would give another point. */
export function reduce(out: usize, bytes: usize): void {
  read(bytes, 64);
  // Three folds leave it within 2^133 of the range. The fourth ends in the range, or less than DELTA below it.
  fold();
  fold();
  fold();
  if (fold()) fold();

  memory.fill(out, 0, SCALAR_BYTES);
  for (let index = 0; index <= LOW_LIMBS; index++) {
    const word = out + ((BITS * index) >> 3);
    store<i64>(word, load<i64>(word) | (get(index) << ((BITS * index) & 7)));
  }
}
