// The append-only log of transfers, which is all that the registry keeps.
import type { FnameClaim } from "@lyman/chain";
import type { Hex } from "@lyman/common";
import { primary, required, type SqlSchema } from "@lyman/sql";
import type { Kysely, SelectQueryBuilder } from "kysely";

const PAGE_SIZE = 100;

export interface Transfer {
  id: number;
  timestamp: number;
  username: string;
  owner: Hex;
  from: number;
  to: number;
  user_signature: Hex;
  server_signature: Hex;
}

export interface Tables {
  fnames_transfers: Transfer & { requested_by: number; created_at: number };
}

interface Filter {
  afterId?: number;
  afterTimestamp?: number;
  name?: string;
  fid?: number;
}

async function createTransfers({ schema }: Kysely<unknown>): Promise<void> {
  let table = schema.createTable("fnames_transfers").addColumn("id", "bigint", primary);
  for (const name of ["timestamp", "from", "to", "requested_by", "created_at"])
    table = table.addColumn(name, "bigint", required);
  for (const name of ["username", "owner", "user_signature", "server_signature"])
    table = table.addColumn(name, "text", required);
  await table.execute();
  for (const column of ["username", "from", "to", "timestamp"])
    await schema.createIndex(`fnames_transfers_by_${column}`).on("fnames_transfers").columns([column, "id"]).execute();
}

export const SCHEMA: SqlSchema = { name: "fnames", migrations: [createTransfers] };

export class TransferLog {
  readonly #db: Kysely<Tables>;

  constructor(db: Kysely<Tables>) {
    this.#db = db;
  }

  page({ afterId, afterTimestamp, name, fid }: Filter): Promise<Transfer[]> {
    let query = this.#transfers();
    if (afterId) query = query.where("id", ">", afterId);
    if (afterTimestamp) query = query.where("timestamp", ">", afterTimestamp).orderBy("timestamp");
    if (name !== undefined) query = query.where("username", "=", name);
    if (fid) query = query.where((where) => where("from", "=", fid).or("to", "=", fid));
    return query.orderBy("id").limit(PAGE_SIZE).execute();
  }

  latest(): Promise<Transfer | undefined> {
    return this.#transfers().orderBy("timestamp", "desc").orderBy("id", "desc").limit(1).executeTakeFirst();
  }

  /** A name's timestamps never decrease, so its latest transfer is the one with the highest id. */
  latestOf(name: string): Promise<Transfer | undefined> {
    return this.#transfers().where("username", "=", name).orderBy("id", "desc").limit(1).executeTakeFirst();
  }

  /** Whether this exact claim is in the log, where anyone can read its signature and replay it. */
  async hasClaim({ name, timestamp, owner }: FnameClaim): Promise<boolean> {
    return !!(await this.#transfers()
      .where((where) => where.and({ username: name, timestamp, owner }))
      .executeTakeFirst());
  }

  /**
   * Returns the transfer that gave the fid its current name, if any. Transfers are ordered by id, because ordering by
   * timestamp would let an fid hold two names after a postdated release.
   */
  async heldBy(fid: number): Promise<Transfer | undefined> {
    const gained = await this.#transfers().where("to", "=", fid).orderBy("id", "desc").limit(1).executeTakeFirst();
    return gained && (await this.latestOf(gained.username))?.id === gained.id ? gained : undefined;
  }

  /**
   * The caller must hold the "transfers" lock. Ids are assigned under that lock, because with an SQL sequence a higher
   * id could commit first, and a client that polls by id would skip a row.
   */
  async append(entry: Omit<Transfer, "id">, requestedBy: number, now: number): Promise<Transfer> {
    const last = await this.#transfers().orderBy("id", "desc").limit(1).executeTakeFirst();
    const transfer = { id: (last?.id ?? 0) + 1, ...entry };
    await this.#db
      .insertInto("fnames_transfers")
      .values({ ...transfer, requested_by: requestedBy, created_at: now })
      .execute();
    return transfer;
  }

  #transfers(): SelectQueryBuilder<Tables, "fnames_transfers", Transfer> {
    return this.#db
      .selectFrom("fnames_transfers")
      .select(["id", "timestamp", "username", "owner", "from", "to", "user_signature", "server_signature"]);
  }
}
