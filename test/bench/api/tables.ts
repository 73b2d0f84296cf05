// Work straight on the index's tables, while no service runs.
import { indexedMessage } from "@lyman/api/internal/indexing/message-rows.ts";
import { writeMessages } from "@lyman/api/internal/indexing/write-messages.ts";
import { Queries } from "@lyman/api/internal/tables/queries.ts";
import { INDEX_SCHEMA, MESSAGE_TABLES } from "@lyman/api/internal/tables/schema.ts";
import { hash160, toFarcasterTime } from "@lyman/protocol";
import { Sql } from "@lyman/sql";
import { sql } from "kysely";

const BATCH_ROWS = 1000;
const KEYS = {
  ...Object.fromEntries(MESSAGE_TABLES.map((table) => [table, ["place"]])),
  api_cast_tags: ["tag", "place"],
  api_cast_urls: ["url", "place"],
  api_cast_words: ["rowid"],
  api_cast_stats: ["id"],
};

async function withTables(location, work) {
  const store = await Sql.open(location, INDEX_SCHEMA);
  return work(new Queries(store.db, store.isPostgres)).finally(() => store.close());
}

/** Copies the messages' rows into empty tables with the same indexes, in the order of their keys. Only the inserts are timed. */
export function plainInsertSeconds(location, twinLocation) {
  async function copy(source, twin, table, key) {
    let ms = 0;
    for (let after = sql`true`; ; ) {
      const columns = sql.raw(table === "api_cast_words" ? "rowid, words" : "*");
      const rows = await source.all(
        sql`select ${columns} from ${sql.id(table)} where ${after} order by ${sql.raw(key.join())} limit ${BATCH_ROWS}`,
      );
      if (rows.length === 0) return ms;
      const startedAt = performance.now();
      await twin.insert(table, rows);
      ms += performance.now() - startedAt;
      const values = key
        .map((column) => rows.at(-1)[column])
        .map((value) => (typeof value === "number" ? sql.lit(value) : value));
      after = sql`(${sql.raw(key.join())}) > (${sql.join(values)})`;
    }
  }
  return withTables(location, (source) =>
    withTables(twinLocation, async (twin) => {
      let ms = 0;
      for (const [table, key] of Object.entries(KEYS)) ms += await copy(source, twin, table, key);
      return ms / 1000;
    }),
  );
}

/** The follows go through the index's own writer, but not through a hub, which would first need every follower's keys. */
export function addFollowers(location, targetFid, count) {
  const start = toFarcasterTime(Date.now()) - 86_400;
  return withTables(location, async (queries) => {
    for (let first = 0; first < count; first += BATCH_ROWS) {
      const changes = Array.from({ length: Math.min(BATCH_ROWS, count - first) }, (_, index) => {
        const n = first + index;
        const data = {
          type: 5,
          fid: 1_000_000 + n,
          timestamp: start + Math.floor(n / 10),
          linkBody: { type: "follow", targetFid },
        };
        return { rows: indexedMessage({ data, hash: hash160(Buffer.from(`${targetFid} ${n}`)) }) };
      });
      await queries.db.transaction().execute((tx) => writeMessages(new Queries(tx, queries.isPostgres), changes));
    }
  });
}
