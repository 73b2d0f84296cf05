// Reads the start of sorted lists, with one index seek for each list, however long it is.
import { sql } from "kysely";
import { type Fragment, type Key, NOTHING, type Queries } from "../tables/queries.ts";

export type Order = "newest" | "oldest" | "ranked";

/** A row's values in the columns that it is sorted by. */
export type Position = number[];

/** The rows of a table that have one of the keys in a column. The table needs an index on that column and the order. */
export interface Lists {
  table: string;
  column: string;
  keys: readonly Key[];
  /** Further conditions, starting with "and". */
  where?: Fragment;
  /** Set if one message can be on several of the lists. */
  mayOverlap?: boolean;
}

export interface Range {
  order: Order;
  after?: Position;
  limit: number;
}

export interface Listed {
  place: number;
  rank?: number | null;
}

const SORT_COLUMNS = { newest: ["place"], oldest: ["place"], ranked: ["rank", "place"] } as const;

export function positionOf(row: Listed, order: Order): Position {
  return SORT_COLUMNS[order].map((column) => row[column] ?? 0);
}

export function compare(order: Order, a: Position, b: Position): number {
  const difference = a.reduce((first, value, index) => first || value - (b[index] ?? 0), 0);
  return order === "oldest" ? difference : -difference;
}

/** Merges rows that are each the start of a list into the start of one list. A row that is on several comes once. */
export function merged<Row extends Listed>(rows: readonly Row[], { order, limit }: Range): Row[] {
  const sorted = rows.toSorted((a, b) => compare(order, positionOf(a, order), positionOf(b, order)));
  return sorted.filter((row, index) => row.place !== sorted[index - 1]?.place).slice(0, limit);
}

/**
 * Selects the start of the list that has this key. Postgres plans for a list of average length, and may choose to sort
 * all of it. A limit that it cannot see, as in a subquery, makes it choose the index's order instead.
 */
function selectList({ table, column, where = NOTHING }: Lists, key: Fragment, range: Range, columns: string): Fragment {
  const { order, after, limit } = range;
  const sortColumns = SORT_COLUMNS[order];
  const [direction, beyond] = order === "oldest" ? ["asc", ">"] : ["desc", "<"];
  const rest = after ? sql`and (${sql.raw(sortColumns.join())}) ${sql.raw(beyond)} (${sql.join(after)})` : NOTHING;
  return sql`select ${sql.raw(columns)} from ${sql.id(table)} where ${sql.id(column)} = ${key} ${where} ${rest}
    order by ${sql.raw(sortColumns.map((each) => `${each} ${direction}`).join())} limit (select cast(${limit} as integer))`;
}

/** Returns up to `limit` rows of each list. */
export async function firstRowsOfEach<Row extends Listed>(
  queries: Queries,
  lists: Lists,
  range: Range,
): Promise<Row[]> {
  if (lists.keys.length === 0) return [];
  const [keys, key] = [queries.keys(lists.keys), sql`keys.value`];
  if (queries.isPostgres)
    return queries.all(sql<Row>`select found.* from ${keys}, lateral (${selectList(lists, key, range, "*")}) as found`);
  if (lists.keys.length === 1) return queries.all(sql<Row>`${selectList(lists, sql`${lists.keys[0]}`, range, "*")}`);
  // SQLite has no lateral join, so a subquery finds each list's rows by their keys.
  const [rowKey, ofList] =
    lists.table === "api_cast_tags" ? ["place", sql`and found.tag = ${key}`] : ["rowid", NOTHING];
  return queries.all(sql<Row>`select found.* from ${keys} cross join ${sql.id(lists.table)} as found
    where ${sql.id("found", rowKey)} in (${selectList(lists, key, range, rowKey)}) ${ofList}`);
}

/** Returns the first `limit` rows of all the lists together. */
export async function firstRowsOf<Row extends Listed>(queries: Queries, lists: Lists, range: Range): Promise<Row[]> {
  let { keys } = lists;
  if (keys.length > range.limit && range.order === "newest" && !lists.mayOverlap) {
    // Only the lists whose first rows are the newest can have any row on the page.
    const first = selectList(lists, sql`keys.value`, { ...range, limit: 1 }, "place");
    const newest = await queries.all(
      sql<{
        value: Key;
      }>`select value from ${queries.keys(keys)} order by coalesce((${first}), -1) desc limit ${range.limit}`,
    );
    keys = newest.map(({ value }) => value);
  }
  return merged(await firstRowsOfEach<Row>(queries, { ...lists, keys }, range), range);
}
