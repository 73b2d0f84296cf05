// Each folder of postgres/ holds a replica whose casts stream to a vault, as `pg_dump --inserts --no-owner` wrote it,
// and what that version of Lyman read from it.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { SCHEMA as REPLICATOR } from "@lyman/replicator/internal/rows/schema.ts";
import { openPostgres } from "@lyman/sql/session";
import { range } from "@lyman/testing/fixtures";
import { postgres } from "@lyman/testing/postgres";
import { SCHEMA as STREAMS } from "@lyman/vaults/internal/stream/change-log.ts";
import { expect, test } from "vitest";
import { linesOfTables } from "../replicator/judge.ts";

const SAMPLES = join(import.meta.dirname, "postgres");
const SCHEMAS = [REPLICATOR, STREAMS];
const UNSENT = "select vault, key from lyman_vault_changes join lyman_vault_streams on stream = id order by key";

const contentsOf = (sample) => JSON.parse(readFileSync(join(SAMPLES, sample, "contents.json"), "utf8"));

test.each(SCHEMAS)("there is a sample of every format of the $name", ({ name, migrations }) => {
  const formats = readdirSync(SAMPLES).map((sample) => contentsOf(sample).formats[name]);
  expect(new Set(formats)).toEqual(new Set(range(migrations.length)));
});

test.each(readdirSync(SAMPLES))("sample %s opens whole, and still notes changes for its vault", async (sample) => {
  const url = await postgres.newDatabase();
  const query = (text) => postgres.query(url, text);
  await query(gunzipSync(readFileSync(join(SAMPLES, sample, "dump.sql.gz"))).toString());
  for (const schema of SCHEMAS) await (await openPostgres(url, schema)).close();

  const { lines, positions, unsent } = contentsOf(sample);
  expect(await linesOfTables(query)).toEqual(lines);
  expect(await query("select * from lyman_replicas")).toMatchObject(positions);
  expect(await query(UNSENT)).toEqual(unsent);
  await query("delete from casts where id = (select id from casts limit 1)");
  expect(await query(UNSENT)).toHaveLength(unsent.length + 1);
});
