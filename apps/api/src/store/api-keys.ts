import { createHash, randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { batchedLookup, type Clock, SetupError, unixSeconds } from "@lyman/common";
import { Sql, type SqlLocation } from "@lyman/sql";
import { MAX_SQL_BATCH, SCHEMA, type Tables } from "./schema.ts";

const ID_DIGITS = 12;

export interface ApiKeyEntry {
  /** The first digits of the key's hash. */
  id: string;
  app: string;
  createdAt: number;
  revokedAt?: number;
}

/** Plain SHA-256 is enough: an API key is 256 random bits, so a slow password hash would add no security. */
function hashOf(apiKey: string): string {
  return createHash("sha256").update(apiKey).digest("hex");
}

export class ApiKeys {
  readonly #sql: Sql<Tables>;
  readonly #clock: Clock;
  readonly #byHash = batchedLookup(
    MAX_SQL_BATCH,
    (hashes) => this.#sql.db.selectFrom("signers_api_keys").selectAll().where("hash", "in", hashes).execute(),
    ({ hash }) => hash,
  );

  constructor(sql: Sql<Tables>, clock: Clock) {
    this.#sql = sql;
    this.#clock = clock;
  }

  /** Opens the database for one command-line call. Works whether or not the service is running. */
  static async with<T>(location: SqlLocation, mayCreate: boolean, work: (keys: ApiKeys) => Promise<T>): Promise<T> {
    const file = Sql.fileOf(location.dataDir, SCHEMA);
    if (!mayCreate && !location.databaseUrl && !existsSync(file))
      throw new SetupError(`there is no ${file}: name the service's --data-dir or --database-url`);
    const sql = await Sql.open<Tables>(location, SCHEMA);
    return work(new ApiKeys(sql, Date.now)).finally(() => sql.close());
  }

  get place(): string {
    return this.#sql.place;
  }

  /** @param isAnother Set to add a key to an existing app. All of an app's keys share the same signers. */
  issue(app: string, isAnother: boolean): Promise<{ id: string; app: string; apiKey: string }> {
    return this.#sql.exclusively("api keys", async (tx) => {
      const known = await tx.selectFrom("signers_api_keys").select("app").where("app", "=", app).executeTakeFirst();
      if (known && !isAnother)
        throw new SetupError(`${app} exists. With --another, it gets one more key to its signers.`);
      if (!known && isAnother) throw new SetupError(`there is no app ${app} to give another key to`);
      const apiKey = `lyman_${randomBytes(32).toString("hex")}`;
      const hash = hashOf(apiKey);
      await tx.insertInto("signers_api_keys").values({ hash, app, created_at: this.#now() }).execute();
      return { id: hash.slice(0, ID_DIGITS), app, apiKey };
    });
  }

  /** Registers an API key that the caller chose, or reinstates it if it was revoked. */
  async adopt(app: string, apiKey: string): Promise<void> {
    await this.#sql.db
      .insertInto("signers_api_keys")
      .values({ hash: hashOf(apiKey), app, created_at: this.#now() })
      .onConflict((conflict) => conflict.column("hash").doUpdateSet({ revoked_at: null }))
      .execute();
  }

  async list(): Promise<ApiKeyEntry[]> {
    const rows = await this.#sql.db.selectFrom("signers_api_keys").selectAll().orderBy("created_at").execute();
    return rows.map(({ hash, app, created_at: createdAt, revoked_at }) => ({
      id: hash.slice(0, ID_DIGITS),
      app,
      createdAt,
      revokedAt: revoked_at ?? undefined,
    }));
  }

  /** @param which A key's id, the full key, or an app's name to revoke all of that app's keys. */
  async revoke(which: string): Promise<ApiKeyEntry[]> {
    const matches = ({ id, app }: ApiKeyEntry): boolean =>
      which === id || which === app || hashOf(which).startsWith(id);
    const matching = (await this.list()).filter(matches);
    if (matching.length === 0)
      throw new SetupError('there is no such key or app; "lyman signers keys list" shows them');
    await this.#sql.db
      .updateTable("signers_api_keys")
      .set({ revoked_at: this.#now() })
      .where((where) => where.or(matching.map(({ id }) => where("hash", "like", `${id}%`))))
      .where("revoked_at", "is", null)
      .execute();
    return (await this.list()).filter(matches);
  }

  /** Returns the app that owns the API key. The result is not cached, so a revocation takes effect at once. */
  async appOf(apiKey: string): Promise<string | undefined> {
    const key = await this.#byHash(hashOf(apiKey));
    return key?.revoked_at === null ? key.app : undefined;
  }

  #now(): number {
    return unixSeconds(this.#clock());
  }
}
