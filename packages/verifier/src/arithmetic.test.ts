// Random signatures would miss a rare carry, so the arithmetic is held against BigInt at its extremes.
import { propertyRuns } from "@lyman/testing/users";
import fc from "fast-check";
import { expect, test } from "vitest";
import { instantiate } from "./tables.ts";

const P = 2n ** 255n - 19n;
const L = 2n ** 252n + 27742317777372353535851937790883648493n;
/** The bound on a carried limb. */
const U = 2 ** 28 + 2 ** 17;
/** The numbers of carried elements that two operands may be the sums of. */
const OPERANDS = [
  [1, 1],
  [2, 2],
  [3, 4],
  [4, 3],
];

const wasm = instantiate();
const [A, B, OUT] = [0, 128, 256].map((offset) => wasm.records.value + offset);
const limbsAt = (pointer) => new Int32Array(wasm.memory.buffer, pointer, 9);
const bytesAt = (pointer, length) => Buffer.from(wasm.memory.buffer, pointer, length);
const modP = (value) => ((value % P) + P) % P;
const elementOf = (limbs) =>
  modP([...limbs].reduce((sum, limb, index) => sum + (BigInt(limb) << BigInt(29 * index)), 0n));
const toNumber = (bytes) => BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`);
const toBytes = (value, length) => Buffer.from(value.toString(16).padStart(2 * length, "0"), "hex").reverse();

const sample = (arbitrary, count) => fc.sample(arbitrary, { seed: 25_519, numRuns: propertyRuns(count) });
const limbsUpTo = (bound) =>
  fc.array(fc.oneof(fc.constantFrom(bound, -bound, 0, 1, -1), fc.integer({ min: -bound, max: bound })), {
    minLength: 9,
    maxLength: 9,
  });
const around = (...values) =>
  values.flatMap((value) => [-20n, -19n, -1n, 0n, 1n, 18n, 19n].map((step) => value + step));

function expectResult(value) {
  expect(elementOf(limbsAt(OUT))).toBe(modP(value));
  expect(Math.max(...limbsAt(OUT).map(Math.abs))).toBeLessThanOrEqual(U);
}

/** Follows `multiply` with each value replaced by a bound on its size. Returns the largest column and the largest limb. */
function boundsOfProduct(m, n) {
  const product = BigInt(m * n) * BigInt(U) ** 2n;
  const column = (k) => (k > 16 ? 0n : BigInt(Math.min(k, 16 - k) + 1) * product);
  const high = (bound) => (bound >> 29n) + 1n;
  let [carry, largest] = [0n, 0n];
  for (let k = 0; k < 9; k++) {
    const wrapped = 1216n * ((k < 8 ? 2n ** 29n : 0n) + (k > 0 ? high(column(k + 8)) : 0n));
    const sum = column(k) + wrapped + carry + 2n ** 28n;
    [carry, largest] = [high(sum), sum > largest ? sum : largest];
  }
  return { column: largest, limb: 2n ** 28n + high(2n ** 29n + 1216n * carry) };
}

test("no column overflows and every product is carried, for all operands within the bounds, but not beyond them", () => {
  for (const [m, n] of OPERANDS) {
    const { column, limb } = boundsOfProduct(m, n);
    expect(column).toBeLessThan(2n ** 63n);
    expect(limb).toBeLessThanOrEqual(BigInt(U));
  }
  expect(4 * U).toBeLessThan(2 ** 31);
  expect(boundsOfProduct(4, 4).column).toBeGreaterThan(2n ** 63n);
});

test.each(OPERANDS)("products of sums of %i and %i elements are right", (m, n) => {
  const uniform = [1, -1].flatMap((sign) =>
    [1, -1].map((other) => [Array(9).fill(sign * m * U), Array(9).fill(other * n * U)]),
  );
  for (const [a, b] of [...uniform, ...sample(fc.tuple(limbsUpTo(m * U), limbsUpTo(n * U)), 1500)]) {
    limbsAt(A).set(a);
    limbsAt(B).set(b);
    wasm.multiply(OUT, A, B);
    expectResult(elementOf(a) * elementOf(b));
    if (m > 3) continue;
    wasm.square(OUT, A);
    expectResult(elementOf(a) ** 2n);
  }
});

test("every form of an element has one encoding, and an inverse", () => {
  /** In limbs that are negative for a negative value. The last takes all that is left. */
  const limbsOf = (value) =>
    Array.from({ length: 9 }, (_, index) => value / 2n ** BigInt(29 * index)).map((rest, index) =>
      Number(index < 8 ? rest % 2n ** 29n : rest),
    );
  const nearMultiples = around(0n, P, -P, 2n * P, -2n * P, 63n * P, -63n * P, 2n ** 255n, -(2n ** 255n)).map(limbsOf);
  for (const limbs of [...nearMultiples, ...sample(limbsUpTo(2 * U), 500)]) {
    limbsAt(A).set(limbs);
    wasm.encode(B, A);
    expect(toNumber(bytesAt(B, 32))).toBe(elementOf(limbs));
    wasm.decode(OUT, B);
    expectResult(elementOf(limbs));
    wasm.invert(A, OUT);
    expect(modP(elementOf(limbsAt(A)) * elementOf(limbs))).toBe(elementOf(limbs) === 0n ? 0n : 1n);
  }
});

test("a hash is reduced to the one scalar below L", () => {
  const multiples = [1n, 2n, 15n, 16n, 2n ** 127n, 2n ** 252n, 2n ** 259n].flatMap((times) => [
    times * L,
    times * L + 2n ** 252n,
  ]);
  const powers = Array.from({ length: 507 }, (_, bit) => 2n ** BigInt(bit + 5));
  const random = sample(fc.noBias(fc.bigInt(0n, 2n ** 512n - 1n)), 2000);
  for (const value of [0n, 2n ** 512n - 1n, ...around(...multiples, ...powers), ...random]) {
    bytesAt(A, 64).set(toBytes(value, 64));
    wasm.reduce(OUT, A);
    expect(toNumber(bytesAt(OUT, 40))).toBe(value % L);
    expect(wasm.isBelowL(A) === 1).toBe(value % 2n ** 256n < L);
  }
});
