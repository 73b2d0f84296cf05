// How casts were received: their counts, their latest reactions, and the viewer's own.
import { sql } from "kysely";
import type { CastKey } from "../tables/keys.ts";
import type { ReactionRow, StatsRow } from "../tables/schema.ts";
import type { Context } from "./context.ts";
import { firstRowsOfEach } from "./lists.ts";

/** Neynar has deprecated a cast's own lists of likes and recasts, so they hold only a sample. */
const SAMPLE = { order: "newest", limit: 3 } as const;

export interface Reactions {
  count: number;
  latestFids: number[];
  isViewers: boolean;
}

export interface Engagement {
  likes: Reactions;
  recasts: Reactions;
  replies: number;
}

export async function engagementOf(
  { queries, viewer }: Context,
  casts: readonly CastKey[],
): Promise<Map<CastKey, Engagement>> {
  const rows = await queries.among<StatsRow>("api_cast_stats", "id", casts);
  const stats = new Map(rows.map((row) => [row.id, row]));
  async function load(kind: "likes" | "recasts"): Promise<(cast: CastKey) => Reactions> {
    const [table, keys] = [`api_${kind}`, rows.filter((row) => row[kind] > 0).map(({ id }) => id)];
    const [latest, viewers] = await Promise.all([
      firstRowsOfEach<ReactionRow>(queries, { table, column: "target", keys }, SAMPLE),
      viewer ? queries.among<ReactionRow>(table, "target", keys, sql`and fid = ${viewer}`) : [],
    ]);
    latest.sort((a, b) => b.place - a.place);
    return (cast) => ({
      count: stats.get(cast)?.[kind] ?? 0,
      latestFids: latest.filter(({ target }) => target === cast).map(({ fid }) => fid),
      isViewers: viewers.some(({ target }) => target === cast),
    });
  }
  const [likesOf, recastsOf] = await Promise.all([load("likes"), load("recasts")]);
  return new Map(
    casts.map((cast) => [
      cast,
      { likes: likesOf(cast), recasts: recastsOf(cast), replies: stats.get(cast)?.replies ?? 0 },
    ]),
  );
}
