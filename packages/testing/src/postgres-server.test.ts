import { mkdirSync, realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { withTempDir } from "./databases.ts";
import { findPostgres } from "./postgres-server.ts";

test("the newest Postgres is found, and a missing one is a failure only where one is required", () =>
  withTempDir(async (debian) => {
    expect(findPostgres({}, debian)).toBeUndefined();
    expect(() => findPostgres({ TEST_REQUIRE_POSTGRES: "1" }, debian)).toThrow("not installed");
    expect(() => findPostgres({ TEST_POSTGRES: debian }, debian)).toThrow("no initdb");
    for (const version of ["9.6", "15"]) {
      mkdirSync(join(debian, version, "bin"), { recursive: true });
      writeFileSync(join(debian, version, "bin/initdb"), "");
    }
    expect(findPostgres({}, debian)).toBe(join(realpathSync(debian), "15/bin"));
  }));
