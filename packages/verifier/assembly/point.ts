// Points of the curve -x² + y² = 1 + d x² y². Its addition law is complete: it holds for every pair of points, and never
// gives Z = 0.
//
// A "point" is (X, Y, Z, T), with x = X/Z, y = Y/Z and x y = T/Z. An "entry" is a point as a table stores it:
// ((y + x)/2, (y - x)/2, d x y). Adding an entry to a point takes seven multiplications. All coordinates are carried.
import {
  add,
  copy,
  decode,
  ELEMENT_BYTES,
  encode,
  invert,
  isOdd,
  isZero,
  multiply,
  newElement,
  power,
  setSmall,
  square,
  subtract,
} from "./field";

const Y = ELEMENT_BYTES;
const Z = 2 * ELEMENT_BYTES;
const T = 3 * ELEMENT_BYTES;
export const POINT_BYTES = 4 * ELEMENT_BYTES;

const DIFFERENCE = ELEMENT_BYTES;
const PRODUCT = 2 * ELEMENT_BYTES;
export const ENTRY_BYTES = 3 * ELEMENT_BYTES;

function fraction(numerator: i32, denominator: i32): usize {
  const element = newElement(denominator);
  invert(element, element);
  multiply(element, element, newElement(numerator));
  return element;
}

const ZERO = newElement();
const ONE = newElement(1);
const HALF = fraction(1, 2);
const D = fraction(-121_665, 121_666);
/** 2^((p - 1)/4) */
const ROOT_OF_MINUS_ONE = newElement(2);
power(ROOT_OF_MINUS_ONE, ROOT_OF_MINUS_ONE, 3, 3);

// Scratch elements.
const a = newElement();
const b = newElement();
const c = newElement();
const e = newElement();
const f = newElement();
const g = newElement();
const h = newElement();

export function setNeutral(point: usize): void {
  memory.fill(point, 0, POINT_BYTES);
  setSmall(point + Y, 1);
  setSmall(point + Z, 1);
}

/** Sets the point to x = e/g, y = h/f. */
function setFromFractions(point: usize): void {
  multiply(point, e, f);
  multiply(point + Y, g, h);
  multiply(point + Z, f, g);
  multiply(point + T, e, h);
}

/** Every operand is a sum of two carried elements at most. */
export function addEntry(point: usize, entry: usize, isSubtracted: bool): void {
  // Negating x swaps the entry's sum and difference, and negates its product.
  subtract(a, point + Y, point);
  multiply(a, a, isSubtracted ? entry : entry + DIFFERENCE);
  add(b, point + Y, point);
  multiply(b, b, isSubtracted ? entry + DIFFERENCE : entry);
  multiply(c, point + T, entry + PRODUCT);
  subtract(e, b, a);
  add(h, b, a);
  subtract(isSubtracted ? g : f, point + Z, c);
  add(isSubtracted ? f : g, point + Z, c);
  setFromFractions(point);
}

/** e is a sum of three carried elements and f of four, which is the largest product that the field allows. */
export function double(point: usize): void {
  square(a, point);
  square(b, point + Y);
  square(c, point + Z);
  add(e, point, point + Y);
  square(e, e);
  add(h, b, a);
  subtract(g, b, a);
  subtract(e, e, h);
  add(f, c, c);
  subtract(f, f, g);
  setFromFractions(point);
}

/** Divides X and Y by Z in each of a row of points, with one inversion for them all. Z and T are then meaningless. */
export function normalize(points: usize, count: i32): void {
  // Each T takes the product of the Zs before it.
  copy(a, ONE);
  for (let point = points; point < points + count * POINT_BYTES; point += POINT_BYTES) {
    copy(point + T, a);
    multiply(a, a, point + Z);
  }
  invert(a, a);
  for (let index = count - 1; index >= 0; index--) {
    const point = points + index * POINT_BYTES;
    multiply(b, a, point + T);
    multiply(a, a, point + Z);
    multiply(point, point, b);
    multiply(point + Y, point + Y, b);
  }
}

/** Converts a row of points to a row of entries. The points are spoilt. */
export function toEntries(entries: usize, points: usize, count: i32): void {
  normalize(points, count);
  for (let index = 0; index < count; index++) {
    const point = points + index * POINT_BYTES;
    const entry = entries + index * ENTRY_BYTES;
    add(a, point + Y, point);
    multiply(entry, a, HALF);
    subtract(a, point + Y, point);
    multiply(entry + DIFFERENCE, a, HALF);
    multiply(a, point, point + Y);
    multiply(entry + PRODUCT, a, D);
  }
}

/** For a normalized point. Orders 1 and 2 have x = 0, order 4 has y = 0, and order 8 has x² + y² = 0. */
export function hasSmallOrder(point: usize): bool {
  square(a, point);
  square(b, point + Y);
  add(a, a, b);
  multiply(a, a, point);
  multiply(a, a, point + Y);
  return isZero(a);
}

/** Writes a normalized point's y, with the parity of x in the last bit. */
export function encodePoint(bytes: usize, point: usize): void {
  encode(bytes, point + Y);
  if (isOdd(point)) store<u8>(bytes + 31, load<u8>(bytes + 31) | 128);
}

/** Given y, finds x from x² = u/v, where u = y² - 1 and v = d y² + 1. Returns false if there is none. */
function completeFromY(point: usize, isXOdd: bool): bool {
  const u = e;
  const v = f;
  square(a, point + Y);
  subtract(u, a, ONE);
  multiply(v, a, D);
  add(v, v, ONE);
  // The square of u (u v)^((p - 5)/8) is u/v or -u/v, if u/v has a root.
  multiply(a, u, v);
  power(a, a, 2, 1);
  multiply(point, a, u);
  square(a, point);
  multiply(a, a, v);
  subtract(b, a, u);
  if (!isZero(b)) {
    add(b, a, u);
    if (!isZero(b)) return false;
    multiply(point, point, ROOT_OF_MINUS_ONE);
  }
  if (isOdd(point) !== isXOdd) subtract(point, ZERO, point);
  copy(point + Z, ONE);
  multiply(point + T, point, point + Y);
  return true;
}

/** Returns false if the bytes are no point of the curve. */
export function decodePoint(point: usize, bytes: usize): bool {
  decode(point + Y, bytes);
  return completeFromY(point, load<u8>(bytes + 31) >= 128);
}

/** The base point has y = 4/5, and an even x. */
export function setBase(point: usize): void {
  copy(point + Y, fraction(4, 5));
  completeFromY(point, false);
}
