import { readFileSync } from "node:fs";
import { join } from "node:path";
import { withTempDir } from "@lyman/testing/databases";
import { expect, test } from "vitest";
import { Database, defaultTuning } from "./index.ts";

test.each([
  [0.25, 1, { cacheMib: 8, backgroundJobs: 2 }],
  [1, 2, { cacheMib: 32, backgroundJobs: 2 }],
  [24, 8, { cacheMib: 32, backgroundJobs: 4 }],
  [256, 64, { cacheMib: 256, backgroundJobs: 8 }],
])("the defaults for %d GiB and %d cores are %o", (gib, cores, expected) => {
  expect(defaultTuning({ memoryBytes: gib * 2 ** 30, cores })).toEqual(expected);
});

test("RocksDB runs with the tuning that it is given, in a new database and in one that had another", () =>
  withTempDir(async (dir) => {
    for (const tuning of [
      { cacheMib: 48, backgroundJobs: 3 },
      { cacheMib: 32, backgroundJobs: 2 },
    ]) {
      (await Database.open(dir, { tuning })).close();
      const log = readFileSync(join(dir, "LOG"), "utf8");
      const logged = (pattern) => new Set(Array.from(log.matchAll(pattern), ([, value]) => Number(value)));
      expect(logged(/Options\.max_background_jobs: (\d+)/g)).toEqual(new Set([tuning.backgroundJobs]));
      expect(logged(/ capacity : (\d+)/g)).toEqual(new Set([tuning.cacheMib * 2 ** 20]));
    }
  }));
