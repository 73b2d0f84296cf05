import { join } from "node:path";
import { messageOf, SetupError, UnavailableError } from "@lyman/common";
import { KeyedMutex } from "@lyman/common/keyed-mutex";
import { Kysely, type Transaction } from "kysely";
import { checkFormat, type Facts, migrate, readFact, writeFact } from "./migrate.ts";
import { saveTables } from "./sqlite-snapshot.ts";
import type { Engine, SqlLocation, SqlSchema } from "./types.ts";

/** A service's tables, in an SQLite file or in a Postgres that several instances share. */
export class Sql<Tables> {
  readonly db: Kysely<Tables>;
  readonly #engine: Engine;
  readonly #service: string;
  readonly #mutex = new KeyedMutex();

  private constructor(engine: Engine, service: string) {
    this.db = new Kysely({ dialect: engine.dialect });
    this.#engine = engine;
    this.#service = service;
  }

  static fileOf(dataDir: string, { name }: SqlSchema): string {
    return join(dataDir, `${name}.sqlite`);
  }

  /** Opens the database and migrates its tables. Several instances may safely do so at once. */
  static async open<Tables>(location: SqlLocation, schema: SqlSchema): Promise<Sql<Tables>> {
    const { dataDir, databaseUrl, snapshots } = location;
    const file = Sql.fileOf(dataDir, schema);
    let sql: Sql<Facts> | undefined;
    try {
      const engine = databaseUrl
        ? (await import("./postgres/engine.ts")).postgres(databaseUrl, schema.hasLongQueries)
        : (await import("./sqlite.ts")).sqlite(file, schema.isLarge);
      sql = new Sql(engine, schema.name);
      await sql.db.transaction().execute(async (tx) => {
        if (schema.isReadOnly) return checkFormat(tx, schema);
        // All services take the same lock, because they share the lyman_facts table.
        await engine.lock?.(tx, "lyman migrations");
        await migrate(tx, engine, schema);
      });
      const { db } = sql;
      snapshots?.addStore(() => saveTables(db, snapshots.dir));
      return sql as unknown as Sql<Tables>;
    } catch (error) {
      await sql?.close();
      const cause = error instanceof UnavailableError ? error.cause : error;
      // A host with several addresses fails with a code and no message.
      const reason = messageOf(cause) || Object(cause).code;
      throw new SetupError(`cannot use ${sql?.place ?? (databaseUrl ? "the Postgres URL" : file)}: ${reason}`, {
        cause,
      });
    }
  }

  /** The calls that hold or wait for a lock in this process. */
  get queueDepth(): number {
    return this.#mutex.depth;
  }

  get place(): string {
    return this.#engine.place;
  }

  get isPostgres(): boolean {
    return this.#engine.isPostgres;
  }

  /** Runs a transaction under a named lock that holds across all instances. `work` must query only through `tx`. */
  exclusively<T>(name: string, work: (tx: Transaction<Tables>) => Promise<T>): Promise<T> {
    // Callers in this process wait on the mutex, so that they do not each hold a connection.
    return this.#mutex.run(name, () =>
      this.db.transaction().execute(async (tx) => {
        await this.#engine.lock?.(tx, `lyman ${this.#service} ${name}`);
        return work(tx);
      }),
    );
  }

  /** Takes the same lock as `exclusively`, for slow work outside a transaction. SQLite's one connection stays free. */
  withLock<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.#engine.lock ? this.exclusively(name, work) : this.#mutex.run(name, work);
  }

  /** Rejects unless the database answers a query. */
  readonly check = (): Promise<unknown> => this.fact("format");

  /** Rejects with a SetupError unless a connection keeps its server session, and so its locks, between transactions. */
  async checkKeepsSessions(): Promise<void> {
    await this.#engine.checkKeepsSessions?.();
  }

  fact(name: string): Promise<string | undefined> {
    return readFact(this.db as unknown as Kysely<Facts>, this.#service, name);
  }

  setFact(name: string, value: string): Promise<void> {
    return writeFact(this.db as unknown as Kysely<Facts>, { service: this.#service, name, value });
  }

  /** Stores the value unless the fact is set already. Returns the stored value. */
  setFactIfAbsent(name: string, value: string): Promise<string> {
    return this.exclusively("facts", async (tx) => {
      const facts = tx as unknown as Kysely<Facts>;
      const stored = await readFact(facts, this.#service, name);
      if (stored === undefined) await writeFact(facts, { service: this.#service, name, value });
      return stored ?? value;
    });
  }

  close(): Promise<void> {
    return this.db.destroy();
  }
}
