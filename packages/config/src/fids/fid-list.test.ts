import { includesFid } from "@lyman/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fidList } from "./fid-list.ts";

test("a list holds exactly the fids that were written, in whatever order", () => {
  const range = fc.tuple(fc.integer({ min: 1, max: 50 }), fc.nat(6));
  const holdsThem = fc.property(fc.array(range, { minLength: 1 }), (ranges) => {
    const list = fidList(ranges.map(([first, more]) => (more ? `${first}-${first + more}` : first)).join(", "));
    const fids = Array.from({ length: 60 }, (_, fid) => fid);
    expect(fids.filter((fid) => includesFid(list, fid))).toEqual(
      fids.filter((fid) => ranges.some(([first, more]) => fid >= first && fid <= first + more)),
    );
  });
  fc.assert(holdsThem, { seed: 1 });
  expect(fidList("4 - 6,", fidList("3"))).toEqual([{ first: 3, last: 6 }]);
});

test.each(["", "0", "5-3", "1-", "-1", "1.5", "3,1,050", "abc", "4294967296"])("%j is rejected", (text) => {
  expect(() => fidList(text)).toThrow(/such as/);
});
