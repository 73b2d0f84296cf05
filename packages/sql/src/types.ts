import type { CreateTableBuilder, Dialect, Kysely, Transaction } from "kysely";

export interface SqlLocation {
  /** The folder of the SQLite file, which is used unless `databaseUrl` is set. */
  dataDir: string;
  /** A Postgres URL. */
  databaseUrl?: string;
}

/** @param createNumbered Starts a table with an auto-incrementing primary key `id`. */
export type Migration = (
  db: Kysely<unknown>,
  createNumbered: (name: string) => CreateTableBuilder<string, "id">,
) => Promise<unknown>;

export interface SqlSchema {
  /** Names the service and its SQLite file. It also prefixes the tables, so that services can share a database. */
  name: string;
  /** Oldest first. A released migration never changes. */
  migrations: readonly Migration[];
  /** Creates and migrates nothing, and fails on any format but the latest. */
  isReadOnly?: boolean;
  /** Lifts Postgres's one-minute timeouts for a statement and for an idle transaction. */
  hasLongQueries?: boolean;
  /** Tables that all instances share, that cost no sync to disk, and that a crash or a restart may empty. */
  scratch?: Readonly<Record<string, (table: CreateTableBuilder<string>) => CreateTableBuilder<string, string>>>;
}

/** What differs between SQLite and Postgres. */
export interface Engine {
  /** Names the database in logs and errors. It holds no password. */
  place: string;
  dialect: Dialect;
  /** Takes a named lock across processes until the transaction ends. Absent for SQLite, where every transaction locks. */
  lock?<Tables>(tx: Transaction<Tables>, name: string): Promise<unknown>;
  withAutoIncrementId(table: CreateTableBuilder<string>): CreateTableBuilder<string, "id">;
  asScratch(table: CreateTableBuilder<string>): CreateTableBuilder<string>;
}
