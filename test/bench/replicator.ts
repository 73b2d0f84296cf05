// A backfill into an empty database, beside a plain bulk insert of the rows that it wrote.
import assert from "node:assert/strict";
import { startPostgres } from "@lyman/testing/postgres-server";
import pg from "pg";
import pidusage from "pidusage";
import { submitInBulks } from "./measures.ts";

const TABLES = ["messages", "casts", "reactions", "links", "verifications", "user_data"];
const ROWS_PER_INSERT = 1000;
const SAMPLE_MS = 100;

/** Watches a process until it has backfilled, and then stops it. */
export async function untilBackfilled(follower) {
  let peakMb = 0;
  const sampling = setInterval(async () => {
    peakMb = Math.max(peakMb, (await pidusage(follower.child.pid).catch(() => ({ memory: 0 }))).memory / 1e6);
  }, SAMPLE_MS);
  const { messages, seconds } = JSON.parse(await follower.line(/"backfilled"/).finally(() => clearInterval(sampling)));
  await follower.stop();
  return { messages, seconds, peakMb };
}

/** Into empty twins of the tables, with their indexes. Only the inserts are timed, so the rows are as good as ready. */
async function plainInsertSeconds(url) {
  const client = new pg.Client(url);
  await client.connect();
  let ms = 0;
  for (const table of TABLES) {
    await client.query(`create table twin (like ${table} including all);
      declare source cursor with hold for select (to_jsonb(source) - 'id')::text as row from ${table} source`);
    for (;;) {
      const { rows } = await client.query(`fetch ${ROWS_PER_INSERT} from source`);
      if (rows.length === 0) break;
      const [columns, json] = [Object.keys(JSON.parse(rows[0].row)).join(), `[${rows.map(({ row }) => row).join()}]`];
      const startedAt = performance.now();
      await client.query(
        `insert into twin (${columns}) select ${columns} from json_populate_recordset(null::twin, $1)`,
        [json],
      );
      ms += performance.now() - startedAt;
    }
    await client.query("close source; drop table twin");
  }
  await client.end();
  return ms / 1000;
}

export async function replicatorTrial(trial, box, workload, { messages: encoded }) {
  const hub = await trial.startKnowing("hub", workload);
  await submitInBulks(hub, encoded);
  await hub.untilIdle();
  const postgres = await startPostgres([]);
  try {
    const url = await postgres.newDatabase();
    const { messages, seconds, peakMb } = await untilBackfilled(
      box.spawn(["replicate", "--hub", hub.grpc, "--postgres-url", url]),
    );
    assert.equal(messages, (await hub.idCount()) - workload.chainEvents().length);
    const [{ bytes }] = await postgres.query(url, "select pg_database_size(current_database()) as bytes");
    const [backfillRate, insertRate] = [messages / seconds, messages / (await plainInsertSeconds(url))];
    trial.record({
      backfillRate,
      insertRate,
      backfillShare: (100 * backfillRate) / insertRate,
      peakMb,
      diskBytes: bytes / messages,
    });
  } finally {
    await postgres.close();
  }
}
