// A cursor holds the position of a page's last row, so every page costs one index seek, however deep it is.
import { decodeCursor, encodeCursor } from "@lyman/server/cursor";
import * as field from "@lyman/server/fields";
import { type SelectQueryBuilder, sql } from "kysely";
import * as z from "zod";

export const PAGE = z.object({
  limit: field.optional(field.whole(1, 1000)).transform((limit) => limit ?? 100),
  cursor: field.optional(z.string()),
});

export type PageRequest = z.output<typeof PAGE>;

export interface Page<Row> {
  rows: Row[];
  /** Absent on the last page. */
  next?: { cursor: string };
}

const POSITION = z.tuple([z.int(), z.int()]);

/** @param rank The column to sort by, descending. Ties are broken by the `id` column of the same table. */
export async function pageOf<DB, Table extends keyof DB, Row>(
  query: SelectQueryBuilder<DB, Table, Row>,
  { limit, cursor }: PageRequest,
  rank = "at",
): Promise<Page<Row>> {
  const [first, second] = [sql.ref<number>(rank), sql.ref<number>(rank.replace(/\w+$/, "id"))];
  const after = cursor && decodeCursor(cursor, POSITION);
  const rest = after ? query.where(sql<boolean>`(${first}, ${second}) < (${sql.join(after)})`) : query;
  const rows = (await rest
    .select([first.as("place_rank"), second.as("place_id")])
    .orderBy(first, "desc")
    .orderBy(second, "desc")
    .limit(limit + 1)
    .execute()) as (Row & { place_rank: number; place_id: number })[];
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return { rows: rows.slice(0, limit), next: last && encodeCursor([last.place_rank, last.place_id]) };
}
