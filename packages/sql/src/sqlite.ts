import { closeSync, mkdirSync, openSync } from "node:fs";
import { dirname } from "node:path";
import { UnavailableError } from "@lyman/common";
import { CompiledQuery, SqliteDialect, type SqliteStatement } from "kysely";
import Database from "libsql";
import type { Engine } from "./types.ts";

const MAX_STATEMENTS = 256;
/** Prefixes, because each code has extended forms such as SQLITE_IOERR_WRITE. */
const OUTAGES = ["SQLITE_BUSY", "SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN"];
const PRAGMAS = ["busy_timeout = 5000", "journal_mode = WAL", "synchronous = FULL", "temp_store = MEMORY"];
/** 64 MB of cache. A log of 128 MB between checkpoints lets many writes to a page share one write to the file. */
const LARGE_PRAGMAS = ["cache_size = -64000", "wal_autocheckpoint = 32000", "journal_size_limit = 256000000"];

function explained<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    const code = String(Object(error).code);
    throw OUTAGES.some((prefix) => code.startsWith(prefix)) ? new UnavailableError("the database", error) : error;
  }
}

function prepare(database: Database.Database, text: string): SqliteStatement {
  const statement = database.prepare(text);
  return {
    reader: statement.columns().length > 0,
    all: (values) => explained(() => statement.all(values)),
    run: (values) => explained(() => statement.run(values)),
    iterate: (values) => statement.iterate(values),
  };
}

export function sqlite(path: string, isLarge = false): Engine {
  mkdirSync(dirname(path), { recursive: true });
  // Create the file as owner-only first, because SQLite gives its WAL and shared-memory files the same mode.
  closeSync(openSync(path, "a", 0o600));

  function open(): { prepare(text: string): SqliteStatement; close(): void } {
    const database = new Database(path);
    for (const pragma of [...PRAGMAS, ...(isLarge ? LARGE_PRAGMAS : [])]) database.exec(`pragma ${pragma}`);
    const statements = new Map<string, SqliteStatement>();
    return {
      prepare(text) {
        if (statements.size >= MAX_STATEMENTS) statements.clear();
        const statement = statements.get(text) ?? prepare(database, text);
        statements.set(text, statement);
        return statement;
      },
      close() {
        // Cached statements keep the file open past `close`, so flush the write-ahead log into it explicitly.
        database.exec("pragma wal_checkpoint(truncate)");
        database.close();
      },
    };
  }

  class Dialect extends SqliteDialect {
    override createDriver(): ReturnType<SqliteDialect["createDriver"]> {
      const driver = super.createDriver();
      // Take the write lock up front. A deferred transaction fails if another process writes after its first read.
      driver.beginTransaction = async (connection) =>
        void (await connection.executeQuery(CompiledQuery.raw("begin immediate")));
      return driver;
    }
  }
  return {
    place: path,
    isPostgres: false,
    dialect: new Dialect({ database: async () => open() }),
    withAutoIncrementId: (table) => table.addColumn("id", "integer", (column) => column.primaryKey().autoIncrement()),
    asScratch: (table) => table.temporary(),
  };
}
