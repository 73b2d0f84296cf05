import { expect, test } from "vitest";
import { includesKey, withKey } from "./known-keys.ts";

const keyOf = (first) => Buffer.from(Array.from({ length: 32 }, (_, at) => first + at));

test("only a whole key that was added is found", () => {
  const added = [keyOf(100), keyOf(132)];
  const keys = added.reduce(withKey, "");
  for (const key of added) {
    expect(includesKey(keys, key)).toBe(true);
    for (let at = 0; at < 32; at++) expect(includesKey(keys, Buffer.from(key).fill(0, at, at + 1))).toBe(false);
  }
  const [straddling, longer, shorter] = [keyOf(116), Buffer.concat(added), added[0].subarray(0, 31)];
  for (const key of [straddling, longer, shorter]) expect(includesKey(keys, key)).toBe(false);
  expect(withKey(keys, shorter)).toBe(keys);
});

test("the list holds sixteen keys", () => {
  const all = Array.from({ length: 17 }, (_, n) => keyOf(n));
  const keys = all.reduce(withKey, "");
  expect(all.filter((key) => includesKey(keys, key))).toEqual(all.slice(0, 16));
});
