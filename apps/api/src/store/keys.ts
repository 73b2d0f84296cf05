// Stores every key that an app has requested. Each status change is one conditional UPDATE, so instances cannot race.
import { randomBytes, randomUUID } from "node:crypto";
import { ApiError, batchedLookup, type Clock, type Hex, toHex, unixSeconds } from "@lyman/common";
import { type Ed25519Key, MAX_CLOCK_SKEW_SECONDS } from "@lyman/protocol";
import type { Sql } from "@lyman/sql";
import type {
  DeleteResult,
  Expression,
  ExpressionBuilder,
  Insertable,
  Kysely,
  SelectQueryBuilder,
  SqlBool,
  UpdateQueryBuilder,
  UpdateResult,
} from "kysely";
import { type KeyRequest, type KeyRow, MAX_SQL_BATCH, type Status, type Tables } from "./schema.ts";
import type { Vault } from "./vault.ts";

const TOKEN_BYTES = 12;
const TRANSACTION_TIMEOUT_SECONDS = 120;
/** A `sent_until` further ahead than this came from a wrong clock, and counts as expired. */
const LONGEST_WAIT_SECONDS = TRANSACTION_TIMEOUT_SECONDS + MAX_CLOCK_SKEW_SECONDS;
/** The most open key requests per requesting fid. Only requests made without an API key count. */
const MAX_OPEN_REQUESTS = 10_000;
const KEEP_EXPIRED_SECONDS = 30 * 24 * 60 * 60;
const OPEN: readonly Status[] = ["generated", "pending_approval"];
const NOTHING_SENT = { sent_fid: null, sent_until: null };

type Rows = SelectQueryBuilder<Tables, "signers_keys", KeyRow>;

function rowsIn(db: Kysely<Tables>): Rows {
  return db.selectFrom("signers_keys").selectAll();
}

function unmanaged(db: Kysely<Tables>, app: string | null, publicKey: Hex): Rows {
  const rows = rowsIn(db).where("public_key", "=", publicKey).where("uuid", "is", null);
  return rows.where("app", app === null ? "is" : "=", app);
}

function insert(db: Kysely<Tables>, row: Omit<Insertable<KeyRow>, "token">): Promise<KeyRow> {
  const token = toHex(randomBytes(TOKEN_BYTES));
  return db
    .insertInto("signers_keys")
    .values({ ...row, token })
    .returningAll()
    .executeTakeFirstOrThrow();
}

export class Keys {
  readonly #sql: Sql<Tables>;
  readonly #vault: Vault;
  readonly #clock: Clock;
  readonly #byUuid = batchedLookup(
    MAX_SQL_BATCH,
    (uuids) => rowsIn(this.#sql.db).where("uuid", "in", uuids).execute(),
    ({ uuid }) => uuid,
  );

  constructor(sql: Sql<Tables>, vault: Vault, clock: Clock) {
    this.#sql = sql;
    this.#vault = vault;
    this.#clock = clock;
  }

  generate(app: string): Promise<KeyRow> {
    const uuid = randomUUID();
    const { publicKey, sealed } = this.#vault.generate(`${app} ${uuid}`);
    return insert(this.#sql.db, { app, uuid, public_key: publicKey, sealed_key: sealed, status: "generated" });
  }

  privateKeyOf({ app, uuid, sealed_key }: KeyRow): Ed25519Key {
    return this.#vault.unseal(`${app} ${uuid}`, sealed_key ?? "");
  }

  async managed(app: string, uuid: string): Promise<KeyRow | undefined> {
    const row = await this.#byUuid(uuid);
    return row?.app === app ? row : undefined;
  }

  developerManaged(app: string, publicKey: Hex): Promise<KeyRow | undefined> {
    return unmanaged(this.#sql.db, app, publicKey).executeTakeFirst();
  }

  /** An app's managed signers with which it can write for this user. */
  approvedFor(app: string, fid: number): Promise<KeyRow[]> {
    const managed = rowsIn(this.#sql.db).where("uuid", "is not", null);
    return managed.where((where) => where.and({ app, fid, status: "approved" })).execute();
  }

  /** Requests that no user has approved yet, with the latest deadline first. */
  pending(limit: number): Promise<KeyRow[]> {
    const open = rowsIn(this.#sql.db).where("status", "=", "pending_approval").where("deadline", ">", this.#now());
    return open.orderBy("deadline", "desc").limit(limit).execute();
  }

  byToken(token: Hex): Promise<KeyRow | undefined> {
    return rowsIn(this.#sql.db).where("token", "=", token).executeTakeFirst();
  }

  /** Whether an onchain transaction for the key is pending. */
  isAwaitingChain({ sent_until }: KeyRow): boolean {
    const secondsLeft = (sent_until ?? 0) - this.#now();
    return secondsLeft > 0 && secondsLeft <= LONGEST_WAIT_SECONDS;
  }

  /** The fid that has approved the key, whether or not the chain has confirmed it. */
  userOf(row: KeyRow): number | undefined {
    return row.fid ?? (this.isAwaitingChain(row) ? row.sent_fid : null) ?? undefined;
  }

  /** Returns undefined if a user has already approved the key. */
  attachRequest({ token }: KeyRow, request: KeyRequest, db = this.#sql.db): Promise<KeyRow | undefined> {
    return this.#whileIdle(token, db)
      .set({ ...request, status: "pending_approval" })
      .where("status", "in", OPEN)
      .returningAll()
      .executeTakeFirst();
  }

  /** Stores a request for a developer-managed key. Returns undefined if a user has already approved the key. */
  requestForApp(app: string, publicKey: Hex, request: KeyRequest): Promise<KeyRow | undefined> {
    return this.#sql.exclusively("requests", async (tx) => {
      const known = await unmanaged(tx, app, publicKey).executeTakeFirst();
      if (known) return this.attachRequest(known, request, tx);
      return insert(tx, { ...request, app, public_key: publicKey, status: "pending_approval" });
    });
  }

  /** Stores a request made without an API key. To defeat replays, an update must have a later deadline. */
  requestForAnyone(publicKey: Hex, request: KeyRequest): Promise<KeyRow> {
    return this.#sql.exclusively("requests", async (tx) => {
      const known = await unmanaged(tx, null, publicKey)
        .where("request_fid", "=", request.request_fid)
        .executeTakeFirst();
      if (known && request.deadline <= (known.deadline ?? 0)) return known;
      if (known) return (await this.attachRequest(known, request, tx)) ?? known;
      const { open } = await tx
        .selectFrom("signers_keys")
        .select(({ fn }) => fn.countAll<number>().as("open"))
        .where((where) => where.and({ status: "pending_approval", request_fid: request.request_fid, app: null }))
        .where("deadline", ">=", this.#now())
        .executeTakeFirstOrThrow();
      if (open >= MAX_OPEN_REQUESTS)
        throw ApiError.ofField("requestFid", `has ${open} open requests, which is the limit`, 429);
      return insert(tx, { ...request, public_key: publicKey, status: "pending_approval" });
    });
  }

  /** Locks the key to send a chain transaction. Returns undefined if the key is locked or its status has changed. */
  claim({ token, status }: KeyRow, fid: number): Promise<KeyRow | undefined> {
    return this.#whileIdle(token)
      .set({ sent_fid: fid, sent_until: this.#now() + TRANSACTION_TIMEOUT_SECONDS })
      .where("status", "=", status)
      .returningAll()
      .executeTakeFirst();
  }

  /** Records the fid whose wallet may send the transaction, so that we can query the hub if we miss the event. */
  async expectFrom({ token }: KeyRow, fid: number): Promise<void> {
    await this.#whileIdle(token)
      .set({ sent_fid: fid, sent_until: null })
      .where("status", "=", "pending_approval")
      .execute();
  }

  /** Records that a reorg has undone the key's approval. */
  async markReorged({ token, fid, metadata }: KeyRow): Promise<void> {
    await this.#whileIdle(token)
      .set({ status: metadata ? "pending_approval" : "generated", fid: null, sent_fid: fid })
      .where("status", "=", "approved")
      .execute();
  }

  async unclaim({ token, status, sent_until }: KeyRow): Promise<void> {
    await this.#update()
      .set(NOTHING_SENT)
      .where((where) => where.and({ token, status, sent_until }))
      .execute();
  }

  /**
   * Marks the key as approved after the hub reports that the fid added the key. Anyone can add any public key to their
   * own fid, so the event counts only if we expected this fid, or if the metadata names the requesting app (if any) and
   * no other user's approval is pending.
   */
  async markAdded(publicKey: Hex, fid: number, requestFid: number): Promise<void> {
    await this.#update()
      .set({ status: "approved", fid, ...NOTHING_SENT })
      .where("public_key", "=", publicKey)
      .where("status", "in", OPEN)
      .where((where) => {
        const isExpected = where("sent_fid", "=", fid);
        const isAsAsked = where("request_fid", "is", null).or("request_fid", "=", requestFid);
        return where.or([isExpected, where.and([isAsAsked, this.#isIdle(where)])]);
      })
      .execute();
  }

  /** Removal is final, so the private key is deleted too. */
  async markRemoved(publicKey: Hex, fid: number): Promise<void> {
    await this.#update()
      .set({ status: "revoked", fid, sealed_key: null, ...NOTHING_SENT })
      .where("public_key", "=", publicKey)
      .where((where) => where("fid", "=", fid).or("sent_fid", "=", fid))
      .execute();
  }

  deleteExpiredRequests(nowMs: number): Promise<DeleteResult> {
    return this.#sql.db
      .deleteFrom("signers_keys")
      .where((where) => where.and({ status: "pending_approval", app: null, sent_fid: null }))
      .where("deadline", "<", unixSeconds(nowMs) - KEEP_EXPIRED_SECONDS)
      .executeTakeFirstOrThrow();
  }

  #update(db = this.#sql.db): UpdateQueryBuilder<Tables, "signers_keys", "signers_keys", UpdateResult> {
    return db.updateTable("signers_keys");
  }

  #whileIdle(token: Hex, db = this.#sql.db): UpdateQueryBuilder<Tables, "signers_keys", "signers_keys", UpdateResult> {
    return this.#update(db)
      .where("token", "=", token)
      .where((where) => this.#isIdle(where));
  }

  #isIdle(where: ExpressionBuilder<Tables, "signers_keys">): Expression<SqlBool> {
    const now = this.#now();
    return where("sent_until", "is", null)
      .or("sent_until", "<=", now)
      .or("sent_until", ">", now + LONGEST_WAIT_SECONDS);
  }

  #now(): number {
    return unixSeconds(this.#clock());
  }
}
