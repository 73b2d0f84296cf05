import { SetupError, UnavailableError } from "@lyman/common";
import { PostgresDialect, type PostgresPoolClient, sql } from "kysely";
import pg from "pg";
import type { Engine } from "../types.ts";
import { checkKeepsSessions } from "./pool-mode.ts";
import { Pools } from "./pools.ts";
import { targetsOf } from "./targets.ts";
import { Watchdog } from "./watchdog.ts";

const QUERY_TIMEOUT_MS = 60_000;
/** SQLSTATE prefixes that mean an outage: connection, read-only standby, rollback, resources, shutdown and I/O. */
const OUTAGES = ["08", "25006", "25P03", "40", "53", "57", "58"];

function explain(error: unknown): never {
  const isQueryError = error instanceof pg.DatabaseError && !OUTAGES.some((prefix) => error.code?.startsWith(prefix));
  throw isQueryError ? error : new UnavailableError("the database", error);
}

export function postgres(url: string, hasLongQueries = false): Engine {
  const targets = targetsOf(url);
  const pools = new Pools(targets, {
    query_timeout: hasLongQueries ? undefined : QUERY_TIMEOUT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    // Parse bigint columns as numbers, as SQLite does. All of our values are safe integers.
    types: { getTypeParser: (type) => (type === pg.types.builtins.INT8 ? Number : pg.types.getTypeParser(type)) },
  });
  const watchdog = new Watchdog(pools);
  // End idle transactions, so that a hung instance cannot keep other instances waiting for its locks. This is set in
  // each transaction, because PgBouncer refuses it on connecting, and shares sessions between clients.
  const begin = hasLongQueries ? "begin" : `begin; set local idle_in_transaction_session_timeout = ${QUERY_TIMEOUT_MS}`;

  async function connect(): Promise<PostgresPoolClient> {
    const client = await pools.connect().catch((error) => Promise.reject(new UnavailableError("the database", error)));
    let breakage: unknown;
    async function query(text: string, values: unknown[]): Promise<unknown> {
      // A rollback or a clean-up would wait behind the query that never ended.
      if (breakage) explain(breakage);
      return watchdog.watch(client.query(text === "begin" ? begin : text, values)).catch((error) => {
        if (!(error instanceof pg.DatabaseError)) breakage = error;
        explain(error);
      });
    }
    return { query, release: () => client.release(!!breakage) } as PostgresPoolClient;
  }

  const place = `Postgres at ${targets.place}`;
  return {
    place,
    isPostgres: true,
    dialect: new PostgresDialect({ pool: { connect, end: () => pools.end() } }),
    checkKeepsSessions: () =>
      checkKeepsSessions(pools, place).catch((error) =>
        error instanceof SetupError ? Promise.reject(error) : explain(error),
      ),
    lock: (tx, name) => sql`select pg_advisory_xact_lock(hashtextextended(${name}, 0))`.execute(tx),
    withAutoIncrementId: (table) =>
      table.addColumn("id", "bigint", (column) => column.primaryKey().generatedAlwaysAsIdentity()),
    asScratch: (table) => table.modifyFront(sql`unlogged`),
  };
}
