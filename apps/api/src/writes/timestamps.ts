// Timestamps count whole seconds, and a tie goes to the remove or to the higher hash, not to the later write.
// So each write to a target is dated after the previous write to it, whichever instance sent that write.
import { ApiError, batcher, type Clock } from "@lyman/common";
import { hash160, MAX_CLOCK_SKEW_SECONDS, toFarcasterTime } from "@lyman/protocol";
import { type DeleteResult, type Kysely, sql } from "kysely";
import { MAX_SQL_BATCH, type Tables } from "../store/schema.ts";

/** How far ahead a write may be dated: half of a hub's limit, leaving the other half for clock skew. */
const MAX_AHEAD_SECONDS = MAX_CLOCK_SKEW_SECONDS / 2;
/** No hub accepts a date this far ahead. Such a timestamp came from a wrong clock and must not block its target. */
const IMPOSSIBLY_AHEAD_SECONDS = 2 * MAX_CLOCK_SKEW_SECONDS;

const idOf = (fid: number, target: string): string => hash160(Buffer.from(`${fid} ${target}`)).toString("base64");

export class Timestamps {
  readonly #db: Kysely<Tables>;
  readonly #clock: Clock;
  readonly #take = batcher(MAX_SQL_BATCH, (ids: string[]) => this.#takeAll(ids));

  constructor(db: Kysely<Tables>, clock: Clock) {
    this.#db = db;
    this.#clock = clock;
  }

  async next(fid: number, target: string): Promise<number> {
    const stamp = await this.#take(idOf(fid, target));
    if (stamp) return stamp;
    throw new ApiError(429, "the last write to that target is dated five minutes ahead; try again later");
  }

  /** Makes the target's next timestamp later than `stamp`, which another app has already used. */
  async skipPast(fid: number, target: string, stamp: number): Promise<void> {
    await this.#db
      .insertInto("signers_stamps")
      .values({ target: idOf(fid, target), stamp })
      .onConflict((conflict) =>
        conflict.column("target").doUpdateSet({ stamp }).where("signers_stamps.stamp", "<", stamp),
      )
      .execute();
  }

  deletePast(nowMs: number): Promise<DeleteResult> {
    const past = toFarcasterTime(nowMs) - MAX_AHEAD_SECONDS;
    return this.#db.deleteFrom("signers_stamps").where("stamp", "<", past).executeTakeFirstOrThrow();
  }

  /** Reserves a timestamp per id, from max(now, stored + 1) up. An id that is too far ahead gets undefined. */
  async #takeAll(ids: string[]): Promise<(number | undefined)[]> {
    const now = toFarcasterTime(this.#clock());
    const counts = new Map<string, number>();
    for (const id of ids) counts.set(id, (counts.get(id) ?? 0) + 1);
    const stored = sql.ref<number>("signers_stamps.stamp");
    const isVoid = sql<boolean>`(${stored} < ${now} or ${stored} > ${now + IMPOSSIBLY_AHEAD_SECONDS})`;
    const rows = await this.#db
      .insertInto("signers_stamps")
      // Sorted, so that two statements lock rows in the same order and cannot deadlock.
      .values([...counts].sort().map(([target, count]) => ({ target, stamp: now + count - 1 })))
      .onConflict((conflict) =>
        conflict
          .column("target")
          .doUpdateSet({
            stamp: sql`excluded.stamp + case when ${isVoid} then 0 else ${stored} + 1 - ${now} end`,
          })
          .where((where) => where.or([isVoid, where(stored, "<", now + MAX_AHEAD_SECONDS)])),
      )
      .returningAll()
      .execute();
    const next = new Map(rows.map(({ target, stamp }) => [target, stamp + 1 - (counts.get(target) as number)]));
    return ids.map((id) => {
      const stamp = next.get(id);
      if (stamp) next.set(id, stamp + 1);
      return stamp;
    });
  }
}
