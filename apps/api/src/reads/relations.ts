// Who follows or blocks whom.
import { sql } from "kysely";
import type { Queries } from "../tables/queries.ts";
import type { LinkRow } from "../tables/schema.ts";
import type { Context } from "./context.ts";

/** Those of some fids to which one fid is linked, and those that are linked to it. */
export interface Relations {
  to: Set<number>;
  from: Set<number>;
}

export async function linksBetween(
  queries: Queries,
  table: "api_follows" | "api_blocks",
  fid: number,
  others: readonly number[],
): Promise<Relations> {
  if (others.length === 0) return { to: new Set(), from: new Set() };
  // Each pair is looked up by itself. Given the whole list, a planner may instead scan all of an fid's followers.
  const pairs = await queries.all(sql<Record<"value" | "is_to" | "is_from", LinkRow["fid"] | null>>`select value,
    (select 1 from ${sql.id(table)} where fid = ${fid} and target_fid = keys.value limit 1) as is_to,
    (select 1 from ${sql.id(table)} where fid = keys.value and target_fid = ${fid} limit 1) as is_from
    from ${queries.keys([...new Set(others)])}`);
  const having = (column: "is_to" | "is_from"): Set<number> =>
    new Set(pairs.flatMap((pair) => (pair[column] ? Number(pair.value) : [])));
  return { to: having("is_to"), from: having("is_from") };
}

/** A block is either a link message of the type "block", or a row of the channel service. Empty without a viewer. */
export async function viewersBlocks(
  { queries, channels, viewer }: Context,
  others: readonly number[],
): Promise<Relations> {
  if (!viewer || others.length === 0) return { to: new Set(), from: new Set() };
  const [links, { blocking, blockedBy }] = await Promise.all([
    linksBetween(queries, "api_blocks", viewer, others),
    channels.blocksBetween(viewer, others),
  ]);
  return { to: new Set([...links.to, ...blocking]), from: new Set([...links.from, ...blockedBy]) };
}

/** Returns a test for the fids that the viewer has not blocked. */
export async function visibleAmong(context: Context, fids: readonly number[]): Promise<(fid: number) => boolean> {
  const { to: blocked } = await viewersBlocks(context, fids);
  return (fid) => !blocked.has(fid);
}
