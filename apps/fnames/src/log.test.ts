import { Sql } from "@lyman/sql";
import { range, sandbox } from "@lyman/testing/fixtures";
import { expect, onTestFinished, test } from "vitest";
import { SCHEMA, TransferLog } from "./log.ts";

async function openLog() {
  const sql = await Sql.open({ dataDir: sandbox().dir }, SCHEMA);
  onTestFinished(() => sql.close());
  const log = new TransferLog(sql.db);
  const signed = { owner: "0x01", user_signature: "0x02", server_signature: "0x03" };
  const append = (username, from, to, timestamp) => log.append({ username, from, to, timestamp, ...signed }, 1, 0);
  return { log, append };
}

test("a fid holds the name that it gained last, even if that is dated before its release of another", async () => {
  const { log, append } = await openLog();
  await append("old", 0, 7, 100);
  expect((await log.heldBy(7)).username).toBe("old");
  await append("old", 7, 0, 300);
  expect(await log.heldBy(7)).toBeUndefined();
  await append("new", 0, 7, 200);
  expect((await log.heldBy(7)).username).toBe("new");
});

test("ids have no gaps, and a page holds the next hundred transfers", async () => {
  const { log, append } = await openLog();
  for (const fid of range(105)) await append(`name${fid}`, 0, fid, 1000 - fid);
  const idsOf = async (filter) => (await log.page(filter)).map(({ id }) => id);
  expect(await idsOf({})).toEqual(range(100));
  expect(await idsOf({ afterId: 100 })).toEqual(range(5, 101));
  expect(await idsOf({ afterTimestamp: 996 })).toEqual([3, 2, 1]);
});
