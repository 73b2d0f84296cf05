import { EMPTY, uint32 } from "@lyman/common";
import { expect, test } from "vitest";
import { inMemory, readPage } from "./paging.ts";
import { readInSlices } from "./slices.ts";

const bytes = Buffer.alloc(130_000);

test.each([
  ["small items", 1500, () => 100, [0, 1, 512, 513, 1500]],
  ["items past the size of a reply", 300, (n) => 10_000 + ((n * 7919) % 120_000), [0, 30]],
  ["items that a filter mostly skips", 6000, (n) => (n % 1700 === 5 ? 100 : undefined), [0, 2]],
])("a page of %s that is read in slices equals the page read at once", async (_, count, sizeOf, pageSizes) => {
  const table = inMemory(Array.from({ length: count }, (_, n) => ({ key: uint32(n), value: EMPTY })));
  const pick = ({ key }) => sizeOf(key.readUInt32BE()) && bytes.subarray(0, sizeOf(key.readUInt32BE()));
  const read = (options) => readPage(table, { prefix: EMPTY }, options, pick);
  const summary = ({ items, nextPageToken }) => [items.map(({ length }) => length), nextPageToken];
  let pauses = 0;
  const slicing = { sliceBytes: 65_536, bytesOf: ({ length }) => length, pause: async () => void pauses++ };
  for (const options of pageSizes.flatMap((pageSize) => [false, true].map((reverse) => ({ pageSize, reverse }))))
    expect(summary(await readInSlices(options, read, slicing))).toEqual(summary(read(options)));
  expect(pauses).toBeGreaterThan(2);
});
