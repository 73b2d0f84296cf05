import type { CreateTableBuilder, Dialect, Kysely, Transaction } from "kysely";

export interface SqlLocation {
  /** Holds the SQLite file, unless there is a URL. */
  dataDir: string;
  /** Of Postgres. */
  databaseUrl?: string;
}

/** @param createNumbered Starts a table with a key `id` that rises by itself. */
export type Migration = (
  db: Kysely<unknown>,
  createNumbered: (name: string) => CreateTableBuilder<string, "id">,
) => Promise<unknown>;

export interface SqlSchema {
  /** Of the service, and so of its file. Its tables start with it, so that services can share a database. */
  name: string;
  /** Oldest first. A released one never changes. */
  migrations: readonly Migration[];
  /** Makes and migrates nothing, and refuses any format but the latest. */
  isReadOnly?: boolean;
  /** Lifts the limit of a minute on a Postgres statement, or on a pause within a transaction. */
  hasLongQueries?: boolean;
  /** Tables that all instances share, that cost no sync to disk, and that a crash or a restart may empty. */
  scratch?: Readonly<Record<string, (table: CreateTableBuilder<string>) => CreateTableBuilder<string, string>>>;
}

/** What differs between SQLite and Postgres. */
export interface Engine {
  /** For messages. It holds no password. */
  place: string;
  dialect: Dialect;
  /** Holds back other processes that ask for the same name, until the transaction ends. Absent if any transaction does. */
  lock?<Tables>(tx: Transaction<Tables>, name: string): Promise<unknown>;
  withAutoIncrementId(table: CreateTableBuilder<string>): CreateTableBuilder<string, "id">;
  asScratch(table: CreateTableBuilder<string>): CreateTableBuilder<string>;
}
