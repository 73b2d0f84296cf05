import { ApiError, type Clock } from "@lyman/common";
import { isFname } from "@lyman/protocol";
import type { Sql } from "@lyman/sql";
import type { DeleteResult, Kysely } from "kysely";
import { ChannelChange, HOUR_MS, type Role } from "./channel-change.ts";
import { checkOwnershipLimit, LISTS_OF } from "./memberships.ts";
import type { ChannelRow, Tables } from "./schema.ts";

/** A channel id follows the same rule as an fname. */
export const isChannelId = isFname;

export class Store {
  readonly db: Kysely<Tables>;
  readonly clock: Clock;
  readonly #sql: Sql<Tables>;

  constructor(sql: Sql<Tables>, clock: Clock) {
    this.db = sql.db;
    this.clock = clock;
    this.#sql = sql;
  }

  channelWith(
    column: "id" | "url" | "pinned_cast_hash" | "invite_code",
    value: string,
    db = this.db,
  ): Promise<ChannelRow | undefined> {
    if (value.includes("\0")) return Promise.resolve(undefined);
    return db.selectFrom("channels_channels").selectAll().where(column, "=", value).executeTakeFirst();
  }

  async channel(id: string, db = this.db): Promise<ChannelRow> {
    const row = await this.channelWith("id", id, db);
    if (row) return row;
    throw ApiError.ofField("channelId", "is not that of any channel", 404);
  }

  change<T>(id: string, caller: number, work: (change: ChannelChange) => Promise<T>): Promise<T> {
    return this.#sql.exclusively(`channel ${isChannelId(id) ? id : ""}`, async (tx) =>
      work(new ChannelChange(tx, await this.channel(id, tx), caller, this.clock())),
    );
  }

  /** Like `change`, but throws a 403 unless the caller has the role. */
  changeAs<T>(role: Role, id: string, caller: number, work: (change: ChannelChange) => Promise<T>): Promise<T> {
    return this.change(id, caller, (change) => change.requireRole(role).then(() => work(change)));
  }

  create(owner: number, given: Pick<ChannelRow, "id" | "url" | "looks" | "public_casting">): Promise<ChannelRow> {
    return this.#sql.exclusively("new channels", async (tx) => {
      for (const column of ["id", "url"] as const) {
        if (await this.channelWith(column, given[column], tx))
          throw ApiError.ofField(column === "id" ? "channelId" : column, "is that of another channel");
      }
      await checkOwnershipLimit(tx, owner);
      const at = this.clock();
      const counts = { follower_count: 0, member_count: 1 };
      const row = { ...given, ...counts, created_at: at, pinned_cast_hash: null, invite_code: null };
      await tx.insertInto("channels_channels").values(row).execute();
      await tx
        .insertInto("channels_rolls")
        .values(LISTS_OF.owner.map((roll) => ({ roll, channel: row.id, fid: owner, by: owner, at })))
        .execute();
      return row;
    });
  }

  /** Deletes the rate limit's records that are an hour old by both our clock and the hub's, as ours may be wrong. */
  deleteOldCalls(hubNowMs: number): Promise<DeleteResult> {
    return this.db
      .deleteFrom("channels_calls")
      .where("at", "<=", Math.min(this.clock(), hubNowMs) - HOUR_MS)
      .executeTakeFirstOrThrow();
  }
}
