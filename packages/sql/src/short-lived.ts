// Values that expire and serve once, such as nonces. They are kept in SQL, so all instances agree on which are used.
import { ApiError, type Clock } from "@lyman/common";
import type { CreateTableBuilder, Kysely } from "kysely";
import { primary, required } from "./columns.ts";

interface Row {
  key: string;
  value: string;
  /** Who asked for it: an address, or an app. */
  owner: string;
  expires_at: number;
}

export interface ShortLivedLimits {
  lifetimeMs: number;
  total: number;
  perOwner: number;
}

/** For a schema's `scratch`. Losing such a row only means asking again. The unique constraints serve as indexes. */
export function shortLivedTable(
  name: string,
): Record<string, (table: CreateTableBuilder<string>) => CreateTableBuilder<string, string>> {
  return {
    [name]: (table) =>
      table
        .addColumn("key", "text", primary)
        .addColumn("value", "text", required)
        .addColumn("owner", "text", required)
        .addColumn("expires_at", "bigint", required)
        .addUniqueConstraint(`${name}_by_expiry`, ["expires_at", "key"])
        .addUniqueConstraint(`${name}_by_owner`, ["owner", "key"]),
  };
}

export class ShortLived<Value> {
  readonly #db: Kysely<Record<string, Row>>;
  readonly #table: string;
  readonly #limits: ShortLivedLimits;
  readonly #clock: Clock;

  constructor(db: Kysely<unknown>, table: string, limits: ShortLivedLimits, clock: Clock) {
    this.#db = db as Kysely<Record<string, Row>>;
    this.#table = table;
    this.#limits = limits;
    this.#clock = clock;
  }

  /** Returns false if the key is taken. Rejects with a 429 at a limit, so that a flood cannot push out others' values. */
  async add(key: string, value: Value, owner: string): Promise<boolean> {
    const [{ lifetimeMs, total, perOwner }, now] = [this.#limits, this.#clock()];
    // A row that expires later than a new one was dated by a wrong clock. A minute allows for the other instances' clocks.
    await this.#db
      .deleteFrom(this.#table)
      .where((where) => where("expires_at", "<=", now).or("expires_at", ">", now + lifetimeMs + 60_000))
      .execute();
    const counting = this.#db.selectFrom(this.#table).select(({ fn }) => fn.countAll<number>().as("count"));
    const [all, own] = await Promise.all(
      [counting, counting.where("owner", "=", owner)].map((query) => query.executeTakeFirstOrThrow()),
    );
    if (Number(all?.count) >= total || Number(own?.count) >= perOwner)
      throw new ApiError(429, "too many sign-ins are open; try again later");
    const added = await this.#db
      .insertInto(this.#table)
      .values({ key, value: JSON.stringify(value), owner, expires_at: now + lifetimeMs })
      .onConflict((conflict) => conflict.doNothing())
      .returning("key")
      .executeTakeFirst();
    return !!added;
  }

  async get(key: string): Promise<Value | undefined> {
    const rows = this.#db.selectFrom(this.#table).selectAll();
    return this.#valueOf(await rows.where("key", "=", key).executeTakeFirst());
  }

  /** Deletes the value and returns it. Of several callers, only one gets it. */
  async take(key: string): Promise<Value | undefined> {
    return this.#valueOf(
      await this.#db.deleteFrom(this.#table).where("key", "=", key).returningAll().executeTakeFirst(),
    );
  }

  /** Returns false unless the stored value still equals `former`. The expiry stays. */
  async replace(key: string, former: Value, value: Value): Promise<boolean> {
    const { numUpdatedRows } = await this.#db
      .updateTable(this.#table)
      .set({ value: JSON.stringify(value) })
      .where((where) => where.and({ key, value: JSON.stringify(former) }))
      .executeTakeFirstOrThrow();
    return numUpdatedRows > 0;
  }

  async newest(limit: number): Promise<[key: string, value: Value][]> {
    const rows = this.#db.selectFrom(this.#table).selectAll().where("expires_at", ">", this.#clock());
    return (await rows.orderBy("expires_at", "desc").limit(limit).execute()).map(({ key, value }) => [
      key,
      JSON.parse(value),
    ]);
  }

  #valueOf(row: Row | undefined): Value | undefined {
    return row && row.expires_at > this.#clock() ? JSON.parse(row.value) : undefined;
  }
}
