// The lists of casts that the feeds and the threads page through.
import { unixSeconds } from "@lyman/common";
import { sql } from "kysely";
import { listedUrl } from "../tables/embed-urls.ts";
import { type CastKey, castIdOf, type ParentKey } from "../tables/keys.ts";
import { firstPlaceAt } from "../tables/places.ts";
import { type Fragment, NOTHING, type Queries } from "../tables/queries.ts";
import type { CastRow, ReactionRow, StatsRow } from "../tables/schema.ts";
import { castsAt, castsWithKeys, withoutBlocked } from "./cast-rows.ts";
import type { Context } from "./context.ts";
import { firstRowsOf, type Listed, type Lists, merged, type Order, type Range } from "./lists.ts";
import type { Source } from "./paging.ts";

/** A prefix with more casts than this is common enough to be found by scanning its host's casts from the newest on. */
const MAX_SORTED_URLS = 500;

export type CastSource = Source<Listed, CastRow>;

export const TOP_LEVEL = sql`and is_reply = 0`;

/** Makes a source of casts from rows that have their casts' places. */
export function castsListedBy(context: Context, order: Order, read: (range: Range) => Promise<Listed[]>): CastSource {
  return { order, read, itemsOf: async (rows) => withoutBlocked(context, await castsAt(context.queries, rows)) };
}

export function castsIn(context: Context, lists: Lists, order: Order = "newest"): CastSource {
  return castsListedBy(context, order, (range) => firstRowsOf(context.queries, lists, range));
}

/** Leaves out the casts whose authors fail a test, which `testFor` loads for a list of fids. */
export function byAuthors(
  source: CastSource,
  testFor: (fids: number[]) => Promise<(fid: number) => boolean>,
): CastSource {
  async function itemsOf(rows: Listed[]): Promise<(CastRow | undefined)[]> {
    const casts = await source.itemsOf(rows);
    const passes = await testFor(casts.flatMap((cast) => cast?.fid ?? []));
    return casts.map((cast) => (cast && passes(cast.fid) ? cast : undefined));
  }
  return { ...source, itemsOf };
}

export function childrenOf(parents: readonly ParentKey[], order: Order, where?: Fragment): Lists {
  return { table: order === "ranked" ? "api_cast_stats" : "api_casts", column: "parent", keys: parents, where };
}

export const tagged = (keys: readonly string[]): Lists => ({
  table: "api_cast_tags",
  column: "tag",
  keys,
  mayOverlap: true,
});

/** The top-level casts of the last seconds, by rank. */
export function trending(context: Context, seconds: number, parent?: ParentKey): CastSource {
  const since = firstPlaceAt(unixSeconds(context.clock()) - seconds);
  // A cast's rank is never below its place, so the bound on the rank changes nothing but ends the scan.
  const isRecent = sql`and place >= ${since} and rank >= ${since}`;
  const everywhere = { table: "api_cast_stats", column: "is_reply", keys: [0], where: sql`${TOP_LEVEL} ${isRecent}` };
  return castsIn(context, parent ? childrenOf([parent], "ranked", isRecent) : everywhere, "ranked");
}

export function embedding(context: Context, prefix: string): CastSource {
  const [{ queries }, { url, host }] = [context, listedUrl(prefix)];
  return castsListedBy(context, "newest", async (range) => {
    const before = range.after ? sql`and place < ${range.after[0]}` : NOTHING;
    const matches = sql`url >= ${url} and url < ${`${url}\u{10ffff}`} ${before}`;
    const some = await queries.all(
      sql<
        Listed & { host: string }
      >`select place, host from api_cast_urls where ${matches} order by url limit ${MAX_SORTED_URLS}`,
    );
    if (some.length === MAX_SORTED_URLS) {
      return queries.all(sql<Listed>`select distinct place from api_cast_urls where host = ${host} and ${matches}
        order by place desc limit ${range.limit}`);
    }
    return merged(
      some.filter((row) => row.host === host),
      range,
    );
  });
}

/** The places of the first recast of each cast among these fids. */
async function firstRecasts(queries: Queries, casts: CastKey[], fids: readonly number[]): Promise<Set<number>> {
  const stats = await queries.among<StatsRow>("api_cast_stats", "id", casts);
  // Each cast is searched from its shorter side: its own recasts, or a look-up for each of the fids.
  const isPopular = ({ recasts }: StatsRow): boolean => recasts > fids.length;
  const others = stats.flatMap((row) => (isPopular(row) ? [] : row.id));
  const searches = stats.filter(isPopular).map(
    ({
      id,
    }) => sql<Listed>`select min((select place from api_recasts where fid = keys.value and target = ${id} limit 1)) as place
      from ${queries.keys(fids)}`,
  );
  // "fid + 0" keeps the planner from looking up every pair of a cast and an fid.
  const amongOwn = sql<Listed>`select (select place from api_recasts where target = keys.value
    and ${queries.isIn(sql`fid + 0`, fids)} order by place limit 1) as place from ${queries.keys(others)}`;
  if (others.length > 0) searches.push(amongOwn);
  const rows = await Promise.all(searches.map((search) => queries.all(search)));
  return new Set(rows.flat().map(({ place }) => place));
}

/** The fids' top-level casts. With recasts, each further cast comes once, at the time when one of them first recast it. */
export function timeline(context: Context, fids: readonly number[], withRecasts: boolean): CastSource {
  const [{ queries }, authors] = [context, new Set(fids)];
  const own = { table: "api_casts", column: "fid", keys: [...authors], where: TOP_LEVEL };
  if (!withRecasts) return castsIn(context, own);
  type Row = CastRow | ReactionRow;
  async function read(range: Range): Promise<Row[]> {
    const lists = [own, { table: "api_recasts", column: "fid", keys: own.keys }];
    return merged((await Promise.all(lists.map((each) => firstRowsOf<Row>(queries, each, range)))).flat(), range);
  }
  async function itemsOf(rows: Row[]): Promise<(CastRow | undefined)[]> {
    const targets = rows.flatMap((row) => ("target" in row ? row.target : []));
    const [recast, first] = await Promise.all([castsWithKeys(queries, targets), firstRecasts(queries, targets, fids)]);
    const casts = rows.map((row) => {
      if (!("target" in row)) return row;
      const cast = recast.get(row.target);
      const isListedAlready = authors.has(castIdOf(row.target).fid) && !cast?.is_reply;
      return first.has(row.place) && !isListedAlready ? cast : undefined;
    });
    return withoutBlocked(context, casts);
  }
  return { order: "newest", read, itemsOf };
}
