import { expect, test } from "vitest";
import { booleanIn, hexDigitsIn, wholeNumberIn } from "./values.ts";

test("a whole number is plain digits within the range", () => {
  expect(["1", "007", "9"].map((text) => wholeNumberIn(text, 1, 9))).toEqual([1, 7, 9]);
  for (const text of ["", "0", "10", "-1", "+1", "1.0", "1e0", "0x1", " 1"]) {
    expect(wholeNumberIn(text, 1, 9), text).toBeUndefined();
  }
  expect(wholeNumberIn(String(2 ** 53))).toBeUndefined();
});

test("a boolean is true, false, 1 or 0, in any case", () => {
  expect(["TRUE", "1", "False", "0", "yes", ""].map(booleanIn)).toEqual([
    true,
    true,
    false,
    false,
    undefined,
    undefined,
  ]);
});

test("hex is whole bytes within the range, with or without 0x", () => {
  expect(["0xAB", "0Xab", "abCD"].map((text) => hexDigitsIn(text, 1, 2))).toEqual(["ab", "ab", "abcd"]);
  for (const text of ["", "0x", "abc", "abcdef", "0x0xab", "zz"]) expect(hexDigitsIn(text, 1, 2), text).toBeUndefined();
  expect(hexDigitsIn("0x", 0)).toBe("");
});
