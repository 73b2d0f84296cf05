// Full-text search: FTS5 in SQLite, and a GIN index in Postgres.
import { sql } from "kysely";
import { castKey } from "../tables/keys.ts";
import { NOTHING, type Queries } from "../tables/queries.ts";
import type { StatsRow, WordTable } from "../tables/schema.ts";
import { markers, wordsIn } from "../tables/words.ts";
import { fidNamed } from "./accounts.ts";
import { type CastSource, castsListedBy } from "./cast-lists.ts";
import { castsAt } from "./cast-rows.ts";
import type { Context } from "./context.ts";
import { compare, type Listed, merged, type Order, positionOf, type Range } from "./lists.ts";
import type { Source } from "./paging.ts";

/** How many rows Postgres scans in order, in the hope of filling a page, before it turns to its index. */
const SCANNED_ROWS = 2000;
/** A ranked search orders this many of the newest matches. */
const RANKED_MATCHES = 500;
const NAME_IN_QUERY = /(?<!\S)@([a-z\d][\w.-]*[a-z\d]|[a-z\d])/gi;

/** Returns the rows that have all the words. The words must come from tables/words.ts, so that they need no escaping. */
async function matching(queries: Queries, table: WordTable, words: string[], range: Range): Promise<Listed[]> {
  const { order, after, limit } = range;
  const [direction, beyond] = order === "oldest" ? [sql`asc`, sql`>`] : [sql`desc`, sql`<`];
  const rest = after ? sql`and rowid ${beyond} cast(${after[0]} as bigint)` : NOTHING;
  if (!queries.isPostgres) {
    return queries.all(sql<Listed>`select rowid as place from ${sql.id(table)}
      where ${sql.id(table)} match ${words.map((word) => `"${word}"`).join(" ")} ${rest}
      order by rowid ${direction} limit ${limit}`);
  }
  // A GIN index yields its matches unsorted, so it would read every row of a common word. A scan finds those sooner.
  const matches = sql`words @@ ${words.map((word) => `'${word}'`).join(" & ")}::tsquery`;
  const scan = (rows: number): Promise<Listed[]> =>
    queries.all(sql<Listed>`select rowid as place
      from (select * from ${sql.id(table)} where true ${rest} order by rowid ${direction} limit ${rows}) as nearest
      where ${matches} order by rowid ${direction} limit ${limit}`);
  let scanned = await scan(SCANNED_ROWS);
  // Matches that come at this rate should fill the page within twice the distance that the rate predicts.
  if (scanned.length > 0 && scanned.length < limit)
    scanned = await scan(Math.ceil((2 * SCANNED_ROWS * limit) / scanned.length));
  if (scanned.length === limit) return scanned;
  return queries.all(sql<Listed>`with found as materialized (select rowid from ${sql.id(table)} where ${matches})
    select rowid as place from found where true ${rest} order by rowid ${direction} limit ${limit}`);
}

/** A mention is stored outside a cast's text, so a known "@name" in the query stands for a mention of that user. */
export async function wordsOfCastQuery(queries: Queries, query: string): Promise<string[]> {
  const names = Array.from(query.matchAll(NAME_IN_QUERY), ([name]) => name);
  const fids = await Promise.all(names.map((name) => fidNamed(queries, name)));
  const text = query.replace(NAME_IN_QUERY, (name) => (fids[names.indexOf(name)] ? " " : name));
  return [...wordsIn(text), ...fids.flatMap((fid) => (fid ? markers.mention(fid) : []))];
}

async function rankedMatches(queries: Queries, words: string[], range: Range): Promise<Listed[]> {
  const newest = await matching(queries, "api_cast_words", words, { order: "newest", limit: RANKED_MATCHES });
  const keys = (await castsAt(queries, newest)).flatMap((cast) => (cast ? castKey(cast) : []));
  const rows = await queries.among<StatsRow & Listed>("api_cast_stats", "id", keys, sql`and place is not null`);
  const { order, after } = range;
  return merged(
    rows.filter((row) => !after || compare(order, positionOf(row, order), after) > 0),
    range,
  );
}

export function castsWithWords(context: Context, words: string[], order: Order): CastSource {
  const { queries } = context;
  return castsListedBy(context, order, (range) =>
    order === "ranked" ? rankedMatches(queries, words, range) : matching(queries, "api_cast_words", words, range),
  );
}

/** The user whose name is the query, and then by fid those whose names have words that start with the query's words. */
export async function usersMatching({ queries }: Context, query: string): Promise<Source<Listed, number>> {
  const [words, exact] = [wordsIn(query), await fidNamed(queries, query.trim())];
  // Users are sorted by fid, so that stands in for a place. The exact match comes first, at 0.
  async function read(range: Range): Promise<Listed[]> {
    const rows = words.length > 0 ? await matching(queries, "api_user_words", words, range) : [];
    return exact && !range.after ? [{ place: 0 }, ...rows] : rows;
  }
  const itemsOf = (rows: Listed[]): (number | undefined)[] =>
    rows.map(({ place }) => (place === exact ? undefined : place || exact));
  return { order: "oldest", read, itemsOf };
}
