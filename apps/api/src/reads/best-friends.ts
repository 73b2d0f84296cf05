// Ranks a user's best friends. The rule is ours, since Neynar's is private.
import { castIdOf, castIn, tags } from "../tables/keys.ts";
import type { Queries } from "../tables/queries.ts";
import type { CastRow, LinkRow } from "../tables/schema.ts";
import { tagged } from "./cast-lists.ts";
import { castsAt } from "./cast-rows.ts";
import { firstRowsOf, type Listed, type Lists } from "./lists.ts";
import { NOT_TO_SELF } from "./notifications.ts";
import { linksBetween } from "./relations.ts";

/** Only the latest messages of each kind count, so that a famous user costs no more than another. */
const LATEST = { order: "newest", limit: 100 } as const;

export interface Friend {
  fid: number;
  points: number;
}

/** A point for each follow, like, recast and reply in either direction. A friend must have points in both. */
export async function bestFriendsOf(queries: Queries, fid: number): Promise<Friend[]> {
  const latest = <Row extends Listed = LinkRow>(
    table: string,
    column: string,
    where?: Lists["where"],
  ): Promise<Row[]> => firstRowsOf<Row>(queries, { table, column, keys: [fid], where }, LATEST);
  const [follows, likes, recasts, casts, likesIn, recastsIn, repliesIn] = await Promise.all([
    latest("api_follows", "fid"),
    latest("api_likes", "fid"),
    latest("api_recasts", "fid"),
    latest<CastRow>("api_casts", "fid"),
    latest("api_likes", "target_fid", NOT_TO_SELF),
    latest("api_recasts", "target_fid", NOT_TO_SELF),
    firstRowsOf(queries, tagged([tags.addressedTo(fid, "reply")]), LATEST).then((rows) => castsAt(queries, rows)),
  ]);
  const repliedTo = casts.flatMap(({ parent }) => castIn(parent) ?? []).map((key) => castIdOf(key).fid);
  const given = [...[...likes, ...recasts].map(({ target_fid }) => target_fid), ...repliedTo];
  const received = [...likesIn, ...recastsIn, ...repliesIn].flatMap((row) => row?.fid ?? []);
  const candidates = [...new Set([...given, ...received, ...follows.map(({ target_fid }) => target_fid)])];
  const { to, from } = await linksBetween(queries, "api_follows", fid, candidates);
  const count = (fids: number[], other: number): number => fids.filter((each) => each === other).length;
  const friends = candidates.flatMap((other) => {
    const [out, back] = [count(given, other) + Number(to.has(other)), count(received, other) + Number(from.has(other))];
    return other !== fid && out > 0 && back > 0 ? { fid: other, points: out + back } : [];
  });
  return friends.sort((a, b) => b.points - a.points || a.fid - b.fid);
}
