// Builds the tree of replies under a cast.
import { castKey, type ParentKey } from "../tables/keys.ts";
import type { CastRow } from "../tables/schema.ts";
import { childrenOf } from "./cast-lists.ts";
import { castsAt, castsWithKeys, withoutBlocked } from "./cast-rows.ts";
import { castsOf } from "./casts.ts";
import type { Context } from "./context.ts";
import { firstRowsOfEach, merged, type Order } from "./lists.ts";
import { Threads } from "./threads.ts";

/** Fifty replies at each of five levels would be millions, so the tree is filled level by level up to this size. */
const MAX_REPLIES = 500;
const MAX_PARENT_CASTS = 250;

export interface TreeShape {
  depth: number;
  order: Order;
  /** The most replies under each cast. */
  limit: number;
}

async function withDescendants(
  context: Context,
  replies: CastRow[],
  { depth, order, limit }: TreeShape,
): Promise<CastRow[]> {
  const { queries } = context;
  const all = [...replies];
  for (let [level, casts] = [1, replies]; level < depth && all.length < MAX_REPLIES; level++) {
    const rows = await firstRowsOfEach(queries, childrenOf(casts.map(castKey), order), { order, limit });
    const found = await castsAt(queries, merged(rows, { order, limit: MAX_REPLIES - all.length }));
    casts = (await withoutBlocked(context, found)).filter((cast) => cast !== undefined);
    all.push(...casts);
  }
  return all;
}

/** @param replies The page of the cast's direct replies. */
export async function treeOf(context: Context, cast: CastRow, replies: CastRow[], shape: TreeShape): Promise<object> {
  const rows = [cast, ...(await withDescendants(context, replies, shape))];
  const nodes = (await castsOf(context, rows)).map((shown) => ({ ...shown, direct_replies: [] as object[] }));
  const byKey = new Map(rows.map((row, index) => [castKey(row) as ParentKey | null, nodes[index]]));
  for (const row of rows.slice(1)) byKey.get(row.parent)?.direct_replies.push(byKey.get(castKey(row)) as object);
  return nodes[0] as object;
}

/** The casts above this one, from the top down. */
export async function parentCastsOf(context: Context, cast: CastRow): Promise<object[]> {
  const keys = (await Threads.above(context.queries, [cast])).ancestorsOf(cast).slice(0, MAX_PARENT_CASTS).reverse();
  const rows = await castsWithKeys(context.queries, keys);
  return castsOf(
    context,
    keys.flatMap((key) => rows.get(key) ?? []),
  );
}
