import { expect, test } from "vitest";
import { alsoNamed, boolean, enumeration, fid, hex, listOf, parseQuery } from "./parameters.ts";

const PARAMETERS = {
  fid,
  target_hash: alsoNamed(hex, "hash"),
  reverse: boolean,
  types: listOf(enumeration(".ReactionType")),
};
const parse = (query) => parseQuery(PARAMETERS, new URLSearchParams(query));

test("a query is parsed under any spelling or alias, without its empty and unknown parameters", () => {
  expect(parse("FID=0&fid=0&hash=0xAB&reverse=0&types=Like, 2&other=1")).toEqual({
    fid: 0,
    target_hash: Buffer.of(0xab),
    reverse: false,
    types: [1, 2],
  });
  expect(parse("fid=1&targetHash=")).toEqual({ fid: 1 });
});

test.each([
  ["reverse=1&reverse=0", "fid is missing"],
  ["fid=-1&hash=z", "fid must be a whole number"],
  ["fid=1&hash=ab&target_hash=cd", "target_hash is given twice, with different values"],
  ["fid=1&hash=0x", "target_hash must be hex, with or without 0x"],
  ["fid=1&types=1,x", "types must be a list with commas, each one of"],
])("the error for %s names the first invalid parameter", (query, message) => {
  expect(() => parse(query)).toThrow(`the parameter ${message}`);
});
