// What a page of followers costs, by the size of the channel and the page's place in it.
import assert from "node:assert/strict";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { SCHEMA } from "@lyman/channels/internal/store/schema.ts";
import { authToken } from "@lyman/devnet/sign";
import { Sql } from "@lyman/sql";
import { sql } from "kysely";
import { connectJson } from "./json-client.ts";
import { percentile } from "./statistics.ts";

const FEW = 1000;
const PAGE_SIZE = 100;
const ROUNDS = 1000;

/** Inserts follows directly, ten per millisecond of date, because signing a million would take far too long. */
async function addFollowers(location, channel, count) {
  const store = await Sql.open(location, SCHEMA);
  await sql`insert into channels_follows (channel, fid, at)
    with recursive numbers(n) as (select 1 union all select n + 1 from numbers where n < ${sql.lit(count)})
    select ${sql.lit(channel)}, n, ${sql.lit(Date.now() - count)} + n / 10 from numbers`.execute(store.db);
  await store.db.updateTable("channels_channels").set({ follower_count: count }).where("id", "=", channel).execute();
  await store.close();
}

/** Reaches the last page as a client would. */
async function lastPage(client, firstPage, count) {
  let cursor = "";
  for (let left = count - PAGE_SIZE; left > 0; left -= 1000)
    ({ cursor } = (await client.call("GET", `${firstPage}&limit=${Math.min(left, 1000)}&cursor=${cursor}`)).next);
  const path = `${firstPage}&cursor=${cursor}`;
  const { result, next } = await client.call("GET", path);
  assert.deepEqual([result.users.length, result.users.at(-1).fid, next], [PAGE_SIZE, 1, undefined]);
  return path;
}

async function followerPages(box, { hubs, accounts }, databaseUrl, count) {
  const dataDir = mkdtempSync(join(box.dir, "trial-"));
  const storage = ["--data-dir", dataDir, ...(databaseUrl ? ["--database-url", databaseUrl] : [])];
  const service = await box.startService("channels", ...storage, "--hub", hubs[0].grpc);
  const client = connectJson(service.url, { authorization: `Bearer ${authToken(accounts[0])}` });
  try {
    await client.call("POST", "/fc/channels", { channelId: "bench" });
    await addFollowers({ dataDir, databaseUrl }, "bench", count);
    const first = "/v1/channel-followers?channelId=bench";
    const [paths, timesMs] = [
      [first, await lastPage(client, first, count)],
      [[], []],
    ];
    for (let round = 0; round < 2 * ROUNDS; round++) {
      for (const [index, path] of paths.entries()) {
        const startedAt = performance.now();
        await client.call("GET", path);
        // The first half warms up.
        if (round >= ROUNDS) timesMs[index].push(performance.now() - startedAt);
      }
    }
    return timesMs.map((times) => percentile(times, 0.5));
  } finally {
    client.close();
    await service.stop();
  }
}

/** Each size has a database of its own. @param newDatabase Absent for SQLite. */
export async function measureChannels(box, count, newDatabase?) {
  const dev = await box.startDev("--hubs", 1, "--accounts", 1);
  try {
    const [fewFirst, fewLast] = await followerPages(box, dev.info, await newDatabase?.(), FEW);
    const [manyFirst, manyLast] = await followerPages(box, dev.info, await newDatabase?.(), count);
    const all = [fewFirst, fewLast, manyFirst, manyLast];
    return { fewFirst, fewLast, manyFirst, manyLast, pageSpread: Math.max(...all) / Math.min(...all) };
  } finally {
    await dev.stop();
  }
}
