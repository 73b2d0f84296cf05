import { UnavailableError } from "@lyman/common";
import { PostgresDialect, type PostgresPoolClient, sql } from "kysely";
import pg from "pg";
import type { Engine } from "./types.ts";

const MAX_CONNECTIONS = 10;
const CONNECT_TIMEOUT_MS = 5000;
const QUERY_TIMEOUT_MS = 60_000;
/** SQLSTATE prefixes that mean an outage: connection, read-only standby, rollback, resources, shutdown and I/O. */
const OUTAGES = ["08", "25006", "25P03", "40", "53", "57", "58"];

function explain(error: unknown): never {
  const isQueryError = error instanceof pg.DatabaseError && !OUTAGES.some((prefix) => error.code?.startsWith(prefix));
  throw isQueryError ? error : new UnavailableError("the database", error);
}

export function postgres(url: string, hasLongQueries = false): Engine {
  const timeoutMs = hasLongQueries ? undefined : QUERY_TIMEOUT_MS;
  const pool = new pg.Pool({
    connectionString: url,
    max: MAX_CONNECTIONS,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: timeoutMs,
    // End idle transactions, so that a hung instance cannot keep other instances waiting for its locks.
    idle_in_transaction_session_timeout: timeoutMs,
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
    // Parse bigint columns as numbers, as SQLite does. All of our values are safe integers.
    types: { getTypeParser: (type) => (type === pg.types.builtins.INT8 ? Number : pg.types.getTypeParser(type)) },
  });
  // Ignore connection errors, which would crash the process if unhandled. The next query reports the failure.
  pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));

  async function connect(): Promise<PostgresPoolClient> {
    const client = await pool.connect().catch((error) => Promise.reject(new UnavailableError("the database", error)));
    let isBroken = false;
    const query = (text: string, values: unknown[]): Promise<unknown> =>
      client.query(text, values).catch((error) => {
        isBroken ||= !(error instanceof pg.DatabaseError);
        explain(error);
      });
    return { query, release: () => client.release(isBroken) } as PostgresPoolClient;
  }

  const { host, pathname } = new URL(url);
  return {
    place: `Postgres at ${host}${pathname}`,
    dialect: new PostgresDialect({ pool: { connect, end: () => pool.end() } }),
    lock: (tx, name) => sql`select pg_advisory_xact_lock(hashtextextended(${name}, 0))`.execute(tx),
    withAutoIncrementId: (table) =>
      table.addColumn("id", "bigint", (column) => column.primaryKey().generatedAlwaysAsIdentity()),
    asScratch: (table) => table.modifyFront(sql`unlogged`),
  };
}
