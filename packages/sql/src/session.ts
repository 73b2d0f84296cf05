// Helpers for the long Postgres sessions of the replicator and the vault streamer.
import { messageOf, SetupError, UnavailableError } from "@lyman/common";
import { errCodeOf } from "@lyman/sdk/hub-link";
import { type Kysely, type RawBuilder, sql } from "kysely";
import { type Facts, readFact, Sql, type SqlSchema, writeFact } from "./index.ts";

export type Db = Kysely<unknown>;

const LOCK_NOT_AVAILABLE = "55P03";
const UNDEFINED_TABLE = "42P01";
const STOP_GRACE_MS = 1000;

export function openPostgres(databaseUrl: string, schema: SqlSchema): Promise<Sql<unknown>> {
  return Sql.open({ dataDir: "", databaseUrl }, { ...schema, hasLongQueries: true });
}

export async function rowsOf<Row>(db: Db, query: RawBuilder<Row>): Promise<Row[]> {
  return (await query.execute(db)).rows;
}

export async function oneRow<Row>(db: Db, query: RawBuilder<Row>): Promise<Row> {
  const [row] = await rowsOf(db, query);
  if (!row) throw new Error("a query that always returns a row returned none");
  return row;
}

/** Reads a JSON value that `saveState` stored. */
export async function loadState<State>(db: Db, schema: SqlSchema, name: string): Promise<State | undefined> {
  const value = await readFact(db as Kysely<Facts>, schema.name, name);
  return value === undefined ? undefined : JSON.parse(value);
}

/** Unlike `Sql.setFact`, it joins the caller's transaction, so the value commits with the rows that it describes. */
export function saveState(db: Db, schema: SqlSchema, name: string, state: object): Promise<void> {
  return writeFact(db as Kysely<Facts>, { service: schema.name, name, value: JSON.stringify(state) });
}

export function isLockTimeout(error: unknown): boolean {
  return Object(error).code === LOCK_NOT_AVAILABLE;
}

export function isUndefinedTable(error: unknown): boolean {
  return Object(error).code === UNDEFINED_TABLE;
}

/** Whether the error is temporary, so that a retry may succeed. */
export function isOutage(error: unknown): boolean {
  return error instanceof UnavailableError || errCodeOf(error).startsWith("unavailable");
}

export function reasonOf(error: unknown): string {
  if (!(error instanceof UnavailableError)) return messageOf(error);
  return `${error.dependency} is unavailable: ${messageOf(error.cause)}`;
}

/** Wraps an outage or a Postgres error, such as a missing privilege, in a SetupError. Returns other errors as is. */
export function explained(error: unknown, place = "Postgres"): unknown {
  if (error instanceof UnavailableError) return new SetupError(reasonOf(error), { cause: error });
  return Object(error).severity ? new SetupError(`cannot use ${place}: ${messageOf(error)}`, { cause: error }) : error;
}

/** Runs `work` on one connection, then resets the connection. After an abort, a blocked connection is terminated. */
export function inSession<T>(store: Sql<unknown>, work: (session: Db) => Promise<T>, signal?: AbortSignal): Promise<T> {
  const { db } = store;
  return db.connection().execute(async (session) => {
    await store.checkKeepsSessions();
    // A lock is freed only with its connection, so the server must notice soon if this machine is gone.
    await sql`set tcp_keepalives_idle = 30; set tcp_keepalives_interval = 10; set jit = off`.execute(session);
    const { pid } = await oneRow(session, sql<{ pid: number }>`select pg_backend_pid() as pid`);
    let timer: NodeJS.Timeout | undefined;
    const terminateSoon = (): void => {
      timer = setTimeout(() => sql`select pg_terminate_backend(${pid})`.execute(db).catch(() => {}), STOP_GRACE_MS);
    };
    signal?.addEventListener("abort", terminateSoon);
    try {
      return await work(session);
    } finally {
      signal?.removeEventListener("abort", terminateSoon);
      clearTimeout(timer);
      await sql`discard all`.execute(session).catch(() => {});
    }
  });
}

/** Takes a lock for the rest of the session. Waits up to 3 s, as a process that was just killed may still hold it. */
export async function holdLock(session: Db, name: string, busyMessage: string): Promise<void> {
  await sql`set lock_timeout = '3s'`.execute(session);
  await sql`select pg_advisory_lock(hashtextextended(current_schema() || ${name}, 0))`
    .execute(session)
    .catch((error) => {
      throw isLockTimeout(error) ? new SetupError(busyMessage) : error;
    });
  await sql`reset lock_timeout`.execute(session);
}
