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
  "id,username,authorFid\n1,a,3\n2,b,5\n3,c,1200",
  "id,USERFID,fid_count\n1,3,9\n2,5,9\n3,1200,9",
  "id,target_fid,fid\n1,7,3\n2,7,5\n3,7,1200",
  "id,followers\n3,10\n5,20\n1200,30",
  ",fid\n1,3\n2,5\n3,1200",
  "Our fids\nExported in May, by Al\n\nname;fid\na;3\nb;5\nc;1.200,00\nTotal;",
  "Members\nfid\n3\n5\n1 200",
  "3\n5\n1'200",
  "fid\n3.000\n5.000\n1200.000",
  'fid,name\n3.000000,a\n5.0,b\n"1,200.00",c',
])("%j reads as a clean list", (content) => {
  expect(read(content)).toBe("3,5,1200");
});

test.each([
  ["3,500", "3,500"],
  ["100 200 300\n", "100,200,300"],
  ["1,3,5\n7,500", "1,3,5,7,500"],
  ["1,3,\n5,7,\n", "1,3,5,7"],
  ["fids\n1,3\n5,7", "1,3,5,7"],
  ["fid,followers\n5,650\n7,100", "5,7"],
  ["fid,followers,note\n7,10\n5,650,a\n", "5,7"],
  ["fid\n3\n5.000", "3,5000"],
])("%j is %s", (content, fids) => {
  expect(read(content)).toBe(fids);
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
  ["fid,name\n5,650,\n", 'line 2 has more cells than the heading: "5,650"'],
  ["fid,name,note\n99,a\n5,650,b\n", 'line 3: "5,650" could be one number or two cells'],
  ["fid\n99\n5,650\n", 'line 3: "5,650" could be one fid or several. Write one fid on each line'],
  ["fid,\n99,\n5,650,\n", 'line 3: "5,650" could be one'],
  ["99\n5,650", 'line 2: "5,650" could be one'],
  ["99\n5 650", 'line 2: "5 650" could be one'],
  ["fids\n100 200", 'line 2: "100 200" could be one'],
  ["1,050", 'line 1: "1,050" could be one'],
  ['team,fids\na,"100,200"', 'line 2: "100,200" could be one'],
  ["fid\n5.000\n7.000", 'line 2: "5.000" could have decimals or thousands'],
  ["1,5650\n2,99", 'line 1: "1,5650" and every other line have 2 numbers'],
  ["1\t5650\n2\t99", "every other line have 2 numbers"],
  ['"fid"\n"1",5650\n"2",99', "every other line have 2 numbers"],
  ["id,referrerFid\n5650,3", 'line 1: more than one column could hold the fids: "referrerFid", "id"'],
  ["authorFid,target fid\n1,2", "more than one column"],
  ["id,authorId\n7,5650", "more than one column"],
  ["id,name,number\n1,a,5650\n2,b,99", "more than one column"],
  ["name,fid\na,3\nb,5\nTotal,8\n", 'line 4: "8" beside "Total" could be a total'],
  ["fid,name\n99,a\n56", 'line 3: "56" lacks cells, so the file may be cut off'],
  ["fids: 3\n5", 'line 1: "fids:" is no fid'],
  ['{"fids": [3, 5]}', "it is JSON"],
  ["[\n3,\n5\n]", "it is JSON"],
  ["", "it has no fids"],
  ["fid\n\n", "it has no fids"],
  ["PK\x03\x04", "save it as CSV"],
])("%j is rejected", (content, complaint) => {
  expect(() => read(content)).toThrow(complaint);
});
