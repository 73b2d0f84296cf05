import { toFarcasterTime } from "@lyman/protocol";
import { Sql } from "@lyman/sql";
import { range, sandbox } from "@lyman/testing/fixtures";
import { expect, onTestFinished, test } from "vitest";
import { SCHEMA } from "../store/schema.ts";
import { Timestamps } from "./timestamps.ts";

const NOW_MS = 1_700_000_000_000;
const NOW = toFarcasterTime(NOW_MS);

async function openTimestamps() {
  const sql = await Sql.open({ dataDir: sandbox().dir }, SCHEMA);
  onTestFinished(() => sql.close());
  return new Timestamps(sql.db, () => NOW_MS);
}

test("writes to one target within a second get rising timestamps, and other targets are not affected", async () => {
  const timestamps = await openTimestamps();
  expect(await Promise.all(range(3).map(() => timestamps.next(1, "a")))).toEqual(range(3, NOW));
  expect(await timestamps.next(1, "a")).toBe(NOW + 3);
  expect([await timestamps.next(1, "b"), await timestamps.next(2, "a")]).toEqual([NOW, NOW]);
});

test("a target that is five minutes ahead is rate-limited, but one from a wrong clock starts over", async () => {
  const timestamps = await openTimestamps();
  await timestamps.skipPast(1, "a", NOW + 299);
  expect(await timestamps.next(1, "a")).toBe(NOW + 300);
  await expect(timestamps.next(1, "a")).rejects.toMatchObject({ status: 429 });
  await timestamps.skipPast(1, "a", NOW + 86_400);
  expect(await timestamps.next(1, "a")).toBe(NOW);
});
