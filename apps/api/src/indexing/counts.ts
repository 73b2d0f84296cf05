// Keeps the counts. They change only by the rows that a statement really inserted or deleted, in the same transaction,
// so applying an event twice cannot count it twice.
import { sql } from "kysely";
import { type CastKey, castIn, castKey } from "../tables/keys.ts";
import { PLACES_PER_SECOND } from "../tables/places.ts";
import type { Queries } from "../tables/queries.ts";
import type { CastRow, LinkRow, MessageRow, MessageTable, ReactionRow, StatsRow } from "../tables/schema.ts";

const SECONDS_PER_DOUBLING = 6 * 3600;
const NO_CAST = { place: null, parent: null, is_reply: null };

/** A cast ranks as if it were six hours newer for each doubling of its points. So a rank never changes by itself. */
function rankOf({ place, likes, recasts, replies }: StatsRow): number | null {
  const points = 1 + likes + 2 * recasts + 2 * replies;
  return place === null ? null : place + Math.round(SECONDS_PER_DOUBLING * Math.log2(points)) * PLACES_PER_SECOND;
}

/** Collects the effects of one batch's rows, and then saves them. */
export class Counts {
  readonly #castEdits: [CastKey, (stats: StatsRow) => unknown][] = [];
  readonly #follows = new Map<number, { fid: number; followers: number; following: number }>();

  /** @param change 1 for a row that was inserted, and -1 for one that was deleted. */
  note(table: MessageTable, row: MessageRow, change: 1 | -1): void {
    if (table === "api_casts") this.#noteCast(row as CastRow, change);
    if (table === "api_likes") this.#count((row as ReactionRow).target, "likes", change);
    if (table === "api_recasts") this.#count((row as ReactionRow).target, "recasts", change);
    if (table !== "api_follows") return;
    this.#countFollow(row.fid, "following", change);
    this.#countFollow((row as LinkRow).target_fid, "followers", change);
  }

  async save(queries: Queries): Promise<void> {
    await this.#saveCasts(queries);
    const add = sql`on conflict (fid) do update set followers = api_follow_counts.followers + excluded.followers,
      following = api_follow_counts.following + excluded.following`;
    await queries.insert("api_follow_counts", [...this.#follows.values()], add);
    const lowered = [...this.#follows.values()].filter(({ followers, following }) => followers <= 0 && following <= 0);
    const fids = lowered.map(({ fid }) => fid);
    await queries.deleteAmong("api_follow_counts", "fid", fids, sql`and followers = 0 and following = 0`);
  }

  #noteCast(cast: CastRow, change: 1 | -1): void {
    const { place, parent, is_reply } = cast;
    this.#castEdits.push([
      castKey(cast),
      (stats) => Object.assign(stats, change > 0 ? { place, parent, is_reply } : NO_CAST),
    ]);
    const repliedTo = castIn(parent);
    if (repliedTo) this.#count(repliedTo, "replies", change);
  }

  #count(cast: CastKey, column: "likes" | "recasts" | "replies", change: number): void {
    this.#castEdits.push([cast, (stats) => (stats[column] += change)]);
  }

  #countFollow(fid: number, column: "followers" | "following", change: number): void {
    const counts = this.#follows.get(fid) ?? { fid, followers: 0, following: 0 };
    counts[column] += change;
    this.#follows.set(fid, counts);
  }

  async #saveCasts(queries: Queries): Promise<void> {
    const keys = this.#castEdits.map(([key]) => key);
    const byKey = new Map((await queries.among<StatsRow>("api_cast_stats", "id", keys)).map((row) => [row.id, row]));
    for (const [id, edit] of this.#castEdits) {
      const stats = byKey.get(id) ?? { id, likes: 0, recasts: 0, replies: 0, ...NO_CAST, rank: null };
      byKey.set(id, stats);
      edit(stats);
    }
    const isEmpty = ({ place, likes, recasts, replies }: StatsRow): boolean =>
      place === null && likes + recasts + replies === 0;
    const rows = [...byKey.values()];
    const kept = rows.filter((row) => !isEmpty(row)).map((row) => ({ ...row, rank: rankOf(row) }));
    const emptied = rows.filter(isEmpty).map(({ id }) => id);
    await queries.upsert("api_cast_stats", "id", kept);
    await queries.deleteAmong("api_cast_stats", "id", emptied);
  }
}
