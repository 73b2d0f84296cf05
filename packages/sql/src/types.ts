import type { Revertible } from "@lyman/common/snapshots";
import type { CreateTableBuilder, Dialect, Kysely, Transaction } from "kysely";

export interface SqlLocation extends Revertible {
  /** The folder of the SQLite file, which is used unless `databaseUrl` is set. */
  dataDir: string;
  /** A Postgres URL. */
  databaseUrl?: string;
}

/** @param createNumbered Starts a table with an auto-incrementing primary key `id`. */
export type Migration = (
  db: Kysely<unknown>,
  createNumbered: (name: string) => CreateTableBuilder<string, "id">,
  isPostgres: boolean,
) => Promise<unknown>;

export interface SqlSchema {
  /** Names the service and its SQLite file, and scopes the service's rows in the shared lyman_facts table. */
  name: string;
  /** Oldest first. A released migration never changes. */
  migrations: readonly Migration[];
  /** If set, opening the database runs no migration, and fails unless the tables have the latest format. */
  isReadOnly?: boolean;
  /** Lifts Postgres's one-minute timeouts for a statement and for an idle transaction. */
  hasLongQueries?: boolean;
  /** For tables that grow with a hub's data: gives SQLite a larger cache and a longer write-ahead log. */
  isLarge?: boolean;
  /** Tables for disposable data: unlogged in Postgres, temporary in SQLite. A crash or a restart may empty them. */
  scratch?: Readonly<Record<string, (table: CreateTableBuilder<string>) => CreateTableBuilder<string, string>>>;
}

/** What differs between SQLite and Postgres. */
export interface Engine {
  /** Names the database in logs and errors. It holds no password. */
  place: string;
  isPostgres: boolean;
  dialect: Dialect;
  /** Takes a named cross-process lock until the transaction ends. Absent for SQLite, which locks the whole file. */
  lock?<Tables>(tx: Transaction<Tables>, name: string): Promise<unknown>;
  checkKeepsSessions?(): Promise<void>;
  withAutoIncrementId(table: CreateTableBuilder<string>): CreateTableBuilder<string, "id">;
  asScratch(table: CreateTableBuilder<string>): CreateTableBuilder<string>;
}
