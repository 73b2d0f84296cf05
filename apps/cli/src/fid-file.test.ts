import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { readFidFile } from "./fid-file.ts";

const dir = mkdtempSync(join(tmpdir(), "lyman-fids-"));
afterAll(() => rmSync(dir, { recursive: true }));

function read(content) {
  writeFileSync(join(dir, "fids"), content);
  return readFidFile(join(dir, "fids"))
    .map(({ first, last }) => (first === last ? first : `${first}-${last}`))
    .join();
}

test.each([
  "3,5,1200",
  "1200\n3\n5\n3\n",
  "3, 5,\n\n 1200 ,\n",
  "3 5\r1200",
  "# ours\n3 # the first\n5\n1200",
  "FID\r\n3\r\n\r\n5\r\n1200\r\n",
  "fids\n3,5,1200",
  "# ours\nname,fid,30d_casts\n# 1 fan,3,1\nb,5,2\nc,1200,3",
  "#;fid\n#1;3\n#2;5\n#3;1200",
  '\ufeff"fid"\n"3"\n"5"\n"1,200"',
  'name,followers,fid\n"Doe, J.",17,3\n,,\n"two\nlines",18,5\nx,19,1200.0',
  "sep=;\nid;Farcaster ID\n1;3\n2;5\n3;1.200",
  "user_fid\tname\n3\ta,b\n5\t\n1200\tc",
  Buffer.from("\ufefffid\r\n3\r\n5\r\n1200", "utf16le"),
  Buffer.from("fid,name\n3,Ren\xe9\n5,\n1200,", "latin1"),
])("%j reads as a clean list", (content) => {
  expect(read(content)).toBe("3,5,1200");
});

test("ranges merge", () => {
  expect(read("100 - 200\n201,150-160")).toBe("100-201");
});

test.each([
  ["3\n\n5x\n", 'line 3: "5x" is no fid'],
  ["alice\n3", 'line 1: "alice" is no fid'],
  ["3,alice\n5,bob", 'names its column "fid"'],
  ['fid,name\n3,"a\nb"\n0,c', 'line 4: "0" is no fid'],
  ["fid,name\n3,a\n,b", "line 3 has no fid"],
  ["fid\n1.23E+06", 'line 2: "1.23E+06"'],
  ['3\n"100,200"', 'line 2: "100,200" could be one fid or several'],
  ["from_fid,to_fid\n1,2", "more than one column"],
  ['3\n"5', "line 2: a quote is not closed"],
  ["fid,name\n#N/A,a", 'line 2: "#N/A" is no fid'],
  ['fid,name\n3,"Big Al\n5,bob\n7,"x"', "line 4: a quote is not closed"],
  ["fid,name\n1,234,bob", "line 2 has more cells"],
  ["fid\n\n", "it has no fids"],
  ["PK\x03\x04", "save it as CSV"],
])("%j is refused", (content, complaint) => {
  expect(() => read(content)).toThrow(complaint);
});
