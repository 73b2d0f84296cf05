// Idempotency keys. A write with an `idem` is signed and stored before it is sent, so a repeat resends the same bytes.
import { createHash } from "node:crypto";
import { batchedLookup, batcher, type Clock, unixSeconds } from "@lyman/common";
import type { DeleteResult, Kysely } from "kysely";
import { MAX_SQL_BATCH, type Tables } from "../store/schema.ts";

const KEEP_SECONDS = 30 * 24 * 60 * 60;

type Row = Tables["signers_idem"];

export interface Prepared {
  reply: object;
  /** Empty once the hub has merged the messages. */
  messages: Buffer[];
}

/** The stored state of one write, shared by every request with the same idempotency key. */
export interface IdemRecord {
  find(): Promise<Prepared | undefined>;
  /** Stores the write and returns it. If a concurrent request stored its write first, returns the earlier write. */
  keep(prepared: Prepared): Promise<Prepared>;
  finish(): Promise<void>;
  drop(prepared: Prepared): Promise<void>;
}

const NOT_RECORDED: IdemRecord = {
  find: async () => undefined,
  keep: async (prepared) => prepared,
  finish: async () => {},
  drop: async () => {},
};

const pack = ({ messages }: Prepared): string | null =>
  messages.map((bytes) => bytes.toString("base64")).join(" ") || null;

function unpack({ reply, messages }: Row): Prepared {
  return { reply: JSON.parse(reply), messages: messages?.split(" ").map((text) => Buffer.from(text, "base64")) ?? [] };
}

export class Idem {
  readonly #db: Kysely<Tables>;
  readonly #clock: Clock;
  readonly #find = batchedLookup(
    MAX_SQL_BATCH,
    (ids) => this.#db.selectFrom("signers_idem").selectAll().where("id", "in", ids).execute(),
    ({ id }) => id,
  );
  readonly #keep = batcher(MAX_SQL_BATCH, (rows: Row[]) => this.#keepAll(rows));
  readonly #finish = batcher(MAX_SQL_BATCH, async (ids: string[]): Promise<undefined[]> => {
    await this.#db.updateTable("signers_idem").set({ messages: null }).where("id", "in", ids).execute();
    return [];
  });

  constructor(db: Kysely<Tables>, clock: Clock) {
    this.#db = db;
    this.#clock = clock;
  }

  recordFor(uuid: string, route: string, idem: string | undefined): IdemRecord {
    if (!idem) return NOT_RECORDED;
    const db = this.#db;
    const id = createHash("sha256").update(`${uuid} ${route} ${idem}`).digest("base64");
    return {
      find: () => this.#find(id).then((row) => row && unpack(row)),
      keep: (prepared) => {
        const row = { id, reply: JSON.stringify(prepared.reply), messages: pack(prepared) };
        return this.#keep({ ...row, created_at: unixSeconds(this.#clock()) }).then(unpack);
      },
      finish: () => this.#finish(id),
      async drop(prepared) {
        await db.deleteFrom("signers_idem").where("id", "=", id).where("messages", "=", pack(prepared)).execute();
      },
    };
  }

  deleteOld(nowMs: number): Promise<DeleteResult> {
    return this.#db
      .deleteFrom("signers_idem")
      .where("created_at", "<", unixSeconds(nowMs) - KEEP_SECONDS)
      .executeTakeFirstOrThrow();
  }

  async #keepAll(rows: Row[]): Promise<Row[]> {
    // Sorted, so that two statements lock rows in the same order and cannot deadlock.
    const sorted = rows.toSorted((a, b) => (a.id < b.id ? -1 : 1));
    await this.#db
      .insertInto("signers_idem")
      .values(sorted)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    return Promise.all(rows.map(async (row) => (await this.#find(row.id)) ?? row));
  }
}
