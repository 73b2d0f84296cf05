// Arithmetic modulo p = 2^255 - 19. An element is a pointer to nine signed limbs, and limb i counts 2^(29 i).
//
// A "carried" element, which is what every function here gives except `add` and `subtract`, has limbs of at most
// U = 2^28 + 2^17 in size. Sums are not carried, so a sum of n carried elements has limbs of at most n U. The operands of a
// multiplication may be sums of m and n elements where m n <= 12: a column of nine products then still fits in 64 bits.

const LIMBS = 9;
const BITS = 29;
const MASK: i64 = (1 << BITS) - 1;
const HALF: i64 = 1 << (BITS - 1);
/** 2^261 mod p: what a carry out of the last limb is worth in the first. */
const WRAP: i64 = 19 << 6;
/** The bits of the last limb that lie below 2^255. */
const TOP_BITS = 23;

export const ELEMENT_BYTES = 4 * LIMBS;

export function newElement(value: i32 = 0): usize {
  const element = heap.alloc(ELEMENT_BYTES);
  setSmall(element, value);
  return element;
}

const scratch = newElement();
const saved = newElement();
const wide = heap.alloc(8 * LIMBS);
/** Eight bytes longer than an encoding, so that each limb can be read or written as one 64-bit word. */
const padded = heap.alloc(40);

function limb(element: usize, index: i32): i64 {
  return load<i32>(element + 4 * index);
}

function low(column: i64): i64 {
  return column & MASK;
}

function high(column: i64): i64 {
  return column >> BITS;
}

/** Stores a column's remainder, between -2^28 and 2^28, as a limb. Returns the carry. */
function keep(out: usize, index: i32, column: i64): i64 {
  store<i32>(out + 4 * index, i32(low(column + HALF) - HALF));
  return high(column + HALF);
}

/** Adds the last limb's carry to the first limb. What that carries in turn is under 2^17, and stays in the second. */
function wrapAround(out: usize, first: i64, carry: i64): void {
  store<i32>(out + 4, i32(limb(out, 1) + keep(out, 0, first + WRAP * carry)));
}

export function setSmall(out: usize, value: i32): void {
  memory.fill(out, 0, ELEMENT_BYTES);
  store<i32>(out, value);
}

export function copy(out: usize, a: usize): void {
  memory.copy(out, a, ELEMENT_BYTES);
}

export function add(out: usize, a: usize, b: usize): void {
  v128.store(out, i32x4.add(v128.load(a), v128.load(b)));
  v128.store(out + 16, i32x4.add(v128.load(a + 16), v128.load(b + 16)));
  store<i32>(out + 32, load<i32>(a + 32) + load<i32>(b + 32));
}

export function subtract(out: usize, a: usize, b: usize): void {
  v128.store(out, i32x4.sub(v128.load(a), v128.load(b)));
  v128.store(out + 16, i32x4.sub(v128.load(a + 16), v128.load(b + 16)));
  store<i32>(out + 32, load<i32>(a + 32) - load<i32>(b + 32));
}

/** Written out, because a loop would keep the limbs in memory instead of in registers. `out` may be an operand. */
export function multiply(out: usize, a: usize, b: usize): void {
  const a0 = limb(a, 0);
  const a1 = limb(a, 1);
  const a2 = limb(a, 2);
  const a3 = limb(a, 3);
  const a4 = limb(a, 4);
  const a5 = limb(a, 5);
  const a6 = limb(a, 6);
  const a7 = limb(a, 7);
  const a8 = limb(a, 8);
  const b0 = limb(b, 0);
  const b1 = limb(b, 1);
  const b2 = limb(b, 2);
  const b3 = limb(b, 3);
  const b4 = limb(b, 4);
  const b5 = limb(b, 5);
  const b6 = limb(b, 6);
  const b7 = limb(b, 7);
  const b8 = limb(b, 8);

  // The columns from 9 up wrap around, each split in two so that multiplying by WRAP cannot overflow.
  const c9 = a1 * b8 + a2 * b7 + a3 * b6 + a4 * b5 + a5 * b4 + a6 * b3 + a7 * b2 + a8 * b1;
  const c10 = a2 * b8 + a3 * b7 + a4 * b6 + a5 * b5 + a6 * b4 + a7 * b3 + a8 * b2;
  const c11 = a3 * b8 + a4 * b7 + a5 * b6 + a6 * b5 + a7 * b4 + a8 * b3;
  const c12 = a4 * b8 + a5 * b7 + a6 * b6 + a7 * b5 + a8 * b4;
  const c13 = a5 * b8 + a6 * b7 + a7 * b6 + a8 * b5;
  const c14 = a6 * b8 + a7 * b7 + a8 * b6;
  const c15 = a7 * b8 + a8 * b7;
  const c16 = a8 * b8;
  const first = a0 * b0 + WRAP * low(c9) + HALF;
  let carry = keep(out, 1, a0 * b1 + a1 * b0 + WRAP * (low(c10) + high(c9)) + high(first));
  carry = keep(out, 2, a0 * b2 + a1 * b1 + a2 * b0 + WRAP * (low(c11) + high(c10)) + carry);
  carry = keep(out, 3, a0 * b3 + a1 * b2 + a2 * b1 + a3 * b0 + WRAP * (low(c12) + high(c11)) + carry);
  carry = keep(out, 4, a0 * b4 + a1 * b3 + a2 * b2 + a3 * b1 + a4 * b0 + WRAP * (low(c13) + high(c12)) + carry);
  carry = keep(
    out,
    5,
    a0 * b5 + a1 * b4 + a2 * b3 + a3 * b2 + a4 * b1 + a5 * b0 + WRAP * (low(c14) + high(c13)) + carry,
  );
  carry = keep(
    out,
    6,
    a0 * b6 + a1 * b5 + a2 * b4 + a3 * b3 + a4 * b2 + a5 * b1 + a6 * b0 + WRAP * (low(c15) + high(c14)) + carry,
  );
  carry = keep(
    out,
    7,
    a0 * b7 +
      a1 * b6 +
      a2 * b5 +
      a3 * b4 +
      a4 * b3 +
      a5 * b2 +
      a6 * b1 +
      a7 * b0 +
      WRAP * (low(c16) + high(c15)) +
      carry,
  );
  carry = keep(
    out,
    8,
    a0 * b8 + a1 * b7 + a2 * b6 + a3 * b5 + a4 * b4 + a5 * b3 + a6 * b2 + a7 * b1 + a8 * b0 + WRAP * high(c16) + carry,
  );
  wrapAround(out, low(first) - HALF, carry);
}

/** `multiply` with each pair of equal products computed once. */
export function square(out: usize, a: usize): void {
  const a0 = limb(a, 0);
  const a1 = limb(a, 1);
  const a2 = limb(a, 2);
  const a3 = limb(a, 3);
  const a4 = limb(a, 4);
  const a5 = limb(a, 5);
  const a6 = limb(a, 6);
  const a7 = limb(a, 7);
  const a8 = limb(a, 8);

  const c9 = 2 * (a1 * a8 + a2 * a7 + a3 * a6 + a4 * a5);
  const c10 = 2 * (a2 * a8 + a3 * a7 + a4 * a6) + a5 * a5;
  const c11 = 2 * (a3 * a8 + a4 * a7 + a5 * a6);
  const c12 = 2 * (a4 * a8 + a5 * a7) + a6 * a6;
  const c13 = 2 * (a5 * a8 + a6 * a7);
  const c14 = 2 * a6 * a8 + a7 * a7;
  const c15 = 2 * a7 * a8;
  const c16 = a8 * a8;
  const first = a0 * a0 + WRAP * low(c9) + HALF;
  let carry = keep(out, 1, 2 * a0 * a1 + WRAP * (low(c10) + high(c9)) + high(first));
  carry = keep(out, 2, 2 * a0 * a2 + a1 * a1 + WRAP * (low(c11) + high(c10)) + carry);
  carry = keep(out, 3, 2 * (a0 * a3 + a1 * a2) + WRAP * (low(c12) + high(c11)) + carry);
  carry = keep(out, 4, 2 * (a0 * a4 + a1 * a3) + a2 * a2 + WRAP * (low(c13) + high(c12)) + carry);
  carry = keep(out, 5, 2 * (a0 * a5 + a1 * a4 + a2 * a3) + WRAP * (low(c14) + high(c13)) + carry);
  carry = keep(out, 6, 2 * (a0 * a6 + a1 * a5 + a2 * a4) + a3 * a3 + WRAP * (low(c15) + high(c14)) + carry);
  carry = keep(out, 7, 2 * (a0 * a7 + a1 * a6 + a2 * a5 + a3 * a4) + WRAP * (low(c16) + high(c15)) + carry);
  carry = keep(out, 8, 2 * (a0 * a8 + a1 * a7 + a2 * a6 + a3 * a5) + a4 * a4 + WRAP * high(c16) + carry);
  wrapAround(out, low(first) - HALF, carry);
}

/** Raises to (2^250 - 1) 2^shift + rest. Every exponent that is needed has this form, because p is so near 2^255. */
export function power(out: usize, a: usize, shift: i32, rest: i32): void {
  copy(saved, a);
  copy(out, a);
  // `out` is a^(2^ones - 1). Each bit of 250 doubles the number of ones, and then adds one more if it is set.
  let ones = 1;
  for (let bit = 6; bit >= 0; bit--) {
    copy(scratch, out);
    for (let count = 0; count < ones; count++) square(out, out);
    multiply(out, out, scratch);
    ones *= 2;
    if ((250 >> bit) & 1) {
      square(out, out);
      multiply(out, out, saved);
      ones++;
    }
  }
  for (let bit = shift - 1; bit >= 0; bit--) {
    square(out, out);
    if ((rest >> bit) & 1) multiply(out, out, saved);
  }
}

/** By Fermat's little theorem, the inverse is a^(p - 2). */
export function invert(out: usize, a: usize): void {
  power(out, a, 5, 11);
}

/** Makes the limbs in `wide` non-negative, after adding `extra`. Takes the multiples of 2^255 out, and returns their number. */
function carryWide(extra: i64): i64 {
  let carry = extra;
  for (let index = 0; index < LIMBS; index++) {
    const column = load<i64>(wide + 8 * index) + carry;
    const bits = index === LIMBS - 1 ? TOP_BITS : BITS;
    carry = column >> bits;
    store<i64>(wide + 8 * index, column - (carry << bits));
  }
  return carry;
}

/** Writes the one value from 0 to p - 1, as 32 bytes in little-endian order. */
export function encode(bytes: usize, a: usize): void {
  for (let index = 0; index < LIMBS; index++) store<i64>(wide + 8 * index, limb(a, index));
  // 2^255 is 19, so each overflow goes back in as 19. After three passes the value is from 0 to 2^255 - 1.
  carryWide(19 * carryWide(19 * carryWide(0)));
  // Adding 19 overflows if the value is p or more, and so subtracts p. Otherwise the 19 comes off again.
  if (carryWide(19) === 0) carryWide(-19);

  memory.fill(padded, 0, 40);
  for (let index = 0; index < LIMBS; index++) {
    const word = padded + ((BITS * index) >> 3);
    store<i64>(word, load<i64>(word) | (load<i64>(wide + 8 * index) << ((BITS * index) & 7)));
  }
  memory.copy(bytes, padded, 32);
}

/** Reads the low 255 bits of 32 bytes. */
export function decode(out: usize, bytes: usize): void {
  memory.fill(padded, 0, 40);
  memory.copy(padded, bytes, 32);
  store<u8>(padded + 31, load<u8>(padded + 31) & 127);
  let carry: i64 = 0;
  for (let index = 0; index < LIMBS; index++) {
    const word = load<i64>(padded + ((BITS * index) >> 3)) >> ((BITS * index) & 7);
    carry = keep(out, index, low(word) + carry);
  }
}

const encoded = heap.alloc(32);

export function isZero(a: usize): bool {
  encode(encoded, a);
  return !v128.any_true(v128.or(v128.load(encoded), v128.load(encoded + 16)));
}

export function isOdd(a: usize): bool {
  encode(encoded, a);
  return (load<u8>(encoded) & 1) === 1;
}
