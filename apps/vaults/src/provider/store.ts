// A provider's vaults and events, and their files. A file is on disk before its event is listed.
import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { readFile, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { ApiError, type Clock, type Hex, messageOf, SetupError, UnavailableError } from "@lyman/common";
import { syncFolder } from "@lyman/common/sync-folder";
import { type Migration, primary, required, type Sql, type SqlSchema } from "@lyman/sql";
import type { Generated, Selectable, SelectQueryBuilder } from "kysely";
import { carPath, packCar, type Sealed, unpackCar } from "../archive.ts";
import type { EventFilter } from "../client.ts";
import { cidOf, type Seal } from "../seal.ts";

const MINUTE_MS = 60_000;

export interface Tables {
  vaults_vaults: { vault: string; account: Hex; cache_minutes: number };
  /** `cached_until` is in Unix milliseconds. */
  vaults_events: Seal & { id: Generated<number>; cid: string; cached_until: number | null };
}

export type EventRow = Selectable<Tables["vaults_events"]>;

/** Counts the cache files that a sweep deleted (`expired`, `partial`) or had to keep (`unarchived`). */
export type Sweep = Record<"expired" | "partial" | "unarchived", number>;

const createTables: Migration = async ({ schema }, createNumbered) => {
  await schema
    .createTable("vaults_vaults")
    .addColumn("vault", "text", primary)
    .addColumn("account", "text", required)
    .addColumn("cache_minutes", "bigint", required)
    .execute();
  let events = createNumbered("vaults_events");
  for (const column of ["vault", "account", "cid", "signature", "filename"])
    events = events.addColumn(column, "text", required);
  await events.addColumn("timestamp", "bigint", required).addColumn("cached_until", "bigint").execute();
  await schema.createIndex("vaults_events_key").on("vaults_events").columns(["cid", "vault"]).unique().execute();
  await schema.createIndex("vaults_events_by_time").on("vaults_events").columns(["vault", "timestamp", "id"]).execute();
  await schema.createIndex("vaults_events_by_expiry").on("vaults_events").columns(["cached_until"]).execute();
};

export const SCHEMA: SqlSchema = { name: "vaults", migrations: [createTables] };

async function writeAtomically(path: string, bytes: Uint8Array): Promise<void> {
  const partial = `${path}.partial`;
  try {
    await writeFile(partial, bytes, { flush: true });
    await rename(partial, path);
    syncFolder(dirname(path));
  } catch (error) {
    await rm(partial, { force: true });
    throw new UnavailableError("the provider's disk", error);
  }
}

export class VaultStore {
  readonly cacheDir: string;
  readonly archiveDir: string;
  readonly #sql: Sql<Tables>;
  readonly #clock: Clock;

  constructor(sql: Sql<Tables>, cacheDir: string, archiveDir: string, clock: Clock) {
    for (const dir of [cacheDir, archiveDir]) {
      try {
        mkdirSync(dir, { recursive: true });
      } catch (cause) {
        throw new SetupError(`cannot make the folder ${dir}: ${messageOf(cause)}`, { cause });
      }
    }
    this.cacheDir = cacheDir;
    this.archiveDir = archiveDir;
    this.#sql = sql;
    this.#clock = clock;
  }

  /** Idempotent. Creation needs no signature, so it must never change an existing vault. */
  async create(wanted: Tables["vaults_vaults"]): Promise<void> {
    await this.#sql.db
      .insertInto("vaults_vaults")
      .values(wanted)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    const { account, cache_minutes } = await this.vault(wanted.vault);
    if (account !== wanted.account) throw new ApiError(409, `${wanted.vault} belongs to another account`);
    if (cache_minutes !== wanted.cache_minutes)
      throw new ApiError(409, `${wanted.vault} exists, with a cache of ${cache_minutes} minutes`);
  }

  async vault(vault: string): Promise<Tables["vaults_vaults"]> {
    const row = await this.#selectVaults().where("vault", "=", vault).executeTakeFirst();
    if (row) return row;
    throw new ApiError(404, `there is no vault ${vault}`);
  }

  vaultsOf(account: Hex): Promise<Tables["vaults_vaults"][]> {
    return this.#selectVaults().where("account", "=", account).orderBy("vault").execute();
  }

  events(vault: string, { limit = 10, offset = 0, before, after }: EventFilter): Promise<EventRow[]> {
    let events = this.#selectEvents().where("vault", "=", vault);
    if (before !== undefined) events = events.where("timestamp", "<=", before);
    if (after !== undefined) events = events.where("timestamp", ">=", after);
    return events.orderBy("timestamp", "desc").orderBy("id", "desc").limit(limit).offset(offset).execute();
  }

  /** A file that the vault already has is not listed twice, so an upload can be retried. */
  add(sealed: Sealed, cacheMinutes: number): Promise<string> {
    const cid = cidOf(sealed.bytes).toString();
    return this.#sql.withLock("files", async () => {
      // Keep the first seal, or anyone could replace it by uploading the same file under their own.
      if (!existsSync(carPath(this.archiveDir, cid)))
        await writeAtomically(carPath(this.archiveDir, cid), packCar(sealed));
      const cached_until = cacheMinutes > 0 ? this.#clock() + cacheMinutes * MINUTE_MS : null;
      if (cached_until) await writeAtomically(join(this.cacheDir, cid), sealed.bytes);
      await this.#sql.db
        .insertInto("vaults_events")
        .values({ ...sealed.seal, cid, cached_until })
        .onConflict((conflict) => conflict.doNothing())
        .execute();
      return cid;
    });
  }

  /** An expired copy is still served if the archive has lost the file. */
  async cached(cid: string): Promise<EventRow | undefined> {
    const events = await this.#selectEvents().where("cid", "=", cid).orderBy("id").execute();
    const isUnexpired = events.some(({ cached_until }) => (cached_until ?? 0) > this.#clock());
    return isUnexpired || !existsSync(carPath(this.archiveDir, cid)) ? events[0] : undefined;
  }

  /**
   * Deletes expired copies and the leftovers of interrupted uploads. The clock may be wrong, so an expired copy is
   * deleted only after its file has been read from the archive and found intact.
   */
  sweepCache(): Promise<Sweep> {
    return this.#sql.withLock("files", async () => {
      const kept = await this.#sql.db
        .selectFrom("vaults_events")
        .select("cid")
        .where("cached_until", ">", this.#clock())
        .execute();
      const cids = new Set(kept.map(({ cid }) => cid));
      const sweep = { expired: 0, partial: 0, unarchived: 0 };
      for (const name of readdirSync(this.cacheDir)) {
        if (!name.startsWith("bafkrei") || cids.has(name)) continue;
        const kind = name.endsWith(".partial") ? "partial" : (await this.#isArchived(name)) ? "expired" : "unarchived";
        if (kind !== "unarchived") rmSync(join(this.cacheDir, name));
        sweep[kind]++;
      }
      return sweep;
    });
  }

  #selectVaults(): SelectQueryBuilder<Tables, "vaults_vaults", Tables["vaults_vaults"]> {
    return this.#sql.db.selectFrom("vaults_vaults").selectAll();
  }

  #selectEvents(): SelectQueryBuilder<Tables, "vaults_events", EventRow> {
    return this.#sql.db.selectFrom("vaults_events").selectAll();
  }

  async #isArchived(cid: string): Promise<boolean> {
    const found = await readFile(carPath(this.archiveDir, cid)).then(unpackCar, () => undefined);
    return !!found && cidOf(found.bytes).toString() === cid;
  }
}
