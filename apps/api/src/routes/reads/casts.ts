// The routes that find casts, and their replies and quotes.
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { byAuthors, type CastSource, castsIn, childrenOf, tagged } from "../../reads/cast-lists.ts";
import { identifiedCast } from "../../reads/cast-rows.ts";
import { castsOf } from "../../reads/casts.ts";
import type { Context } from "../../reads/context.ts";
import { parentCastsOf, treeOf } from "../../reads/conversation.ts";
import { emptyPage, type Page, type PageRequest, pageOf } from "../../reads/paging.ts";
import { scoresOf } from "../../reads/scores.ts";
import { castsWithWords, wordsOfCastQuery } from "../../reads/search.ts";
import { castKey, tags } from "../../tables/keys.ts";
import type { CastRow, StatsRow } from "../../tables/schema.ts";
import { markers } from "../../tables/words.ts";
import { CAST_IDENTIFIER, flag, listOf, paging, parentIn, query, sortType, UNDER } from "./fields.ts";
import { readRoute } from "./route.ts";

/** A reply is below the fold if its author's score is lower than this. */
const FOLD_SCORE = 0.5;
const SORT_COLUMNS = {
  trending: "rank",
  likes: "likes",
  recasts: "recasts",
  replies: "replies",
  recent: "place",
} as const;

export async function pageOfCasts(
  context: Context,
  source: CastSource | undefined,
  request: PageRequest,
): Promise<{ casts: object[]; next: Page<CastRow>["next"] }> {
  const { items, next } = source ? await pageOf(source, request) : emptyPage<CastRow>();
  return { casts: await castsOf(context, items), next };
}

const one = readRoute({
  path: "cast",
  input: z.object(CAST_IDENTIFIER),
  async answer({ identifier, type }, context) {
    const [cast] = await castsOf(context, [await identifiedCast(context.queries, identifier, type)]);
    return { cast };
  },
});

const bulk = readRoute({
  path: "casts",
  input: z.object({
    casts: listOf(field.castHash, 350),
    sort_type: z.enum(["trending", "likes", "recasts", "replies", "recent"]).optional(),
  }),
  async answer({ casts: hashes, sort_type }, context) {
    const rows = await context.queries.among<CastRow>("api_casts", "hash", hashes);
    rows.sort((a, b) => hashes.indexOf(a.hash) - hashes.indexOf(b.hash));
    if (sort_type) {
      const stats = await context.queries.among<StatsRow>("api_cast_stats", "id", rows.map(castKey));
      const values = new Map(stats.map((row) => [row.place, row[SORT_COLUMNS[sort_type]]]));
      rows.sort((a, b) => (values.get(b.place) ?? 0) - (values.get(a.place) ?? 0) || b.place - a.place);
    }
    return { result: { casts: await castsOf(context, rows) } };
  },
});

function folded(context: Context, replies: CastSource, fold: "above" | "below" | undefined): CastSource {
  if (!fold) return replies;
  return byAuthors(replies, async (fids) => {
    const scoreOf = await scoresOf(context, fids);
    return (fid) => (scoreOf(fid) < FOLD_SCORE ? "below" : "above") === fold;
  });
}

const conversation = readRoute({
  path: "cast/conversation",
  input: z.object({
    ...CAST_IDENTIFIER,
    reply_depth: field.whole(0, 5).default(2),
    include_chronological_parent_casts: flag.default(false),
    sort_type: sortType("chron"),
    fold: z.enum(["above", "below"]).optional(),
    ...paging(20, 50),
  }),
  async answer(input, context) {
    const { identifier, type, reply_depth: depth, sort_type: order, fold, limit } = input;
    const cast = await identifiedCast(context.queries, identifier, type);
    const replies = folded(context, castsIn(context, childrenOf([castKey(cast)], order), order), fold);
    const { items, next } = depth > 0 ? await pageOf(replies, input) : emptyPage<CastRow>();
    const [tree, parents] = await Promise.all([
      treeOf(context, cast, items, { depth, order, limit }),
      input.include_chronological_parent_casts ? parentCastsOf(context, cast) : undefined,
    ]);
    return { conversation: { cast: tree, chronological_parent_casts: parents }, next };
  },
});

const quotes = readRoute({
  path: "cast/quotes",
  input: z.object({ ...CAST_IDENTIFIER, ...paging(25, 100) }),
  async answer({ identifier, type, ...request }, context) {
    const cast = await identifiedCast(context.queries, identifier, type);
    return pageOfCasts(context, castsIn(context, tagged([tags.quoting(castKey(cast))])), request);
  },
});

const search = readRoute({
  path: "cast/search",
  input: z.object({
    q: query,
    author_fid: field.fid.optional(),
    ...UNDER,
    // Every mode searches for the words.
    mode: z.enum(["literal", "semantic", "hybrid"]).optional(),
    sort_type: sortType("desc_chron"),
    ...paging(25, 100),
  }),
  async answer(input, context) {
    const [words, parent] = await Promise.all([wordsOfCastQuery(context.queries, input.q), parentIn(context, input)]);
    const filters = [
      input.author_fid ? markers.author(input.author_fid) : [],
      parent ? markers.parent(parent) : [],
    ].flat();
    const source = words.length > 0 ? castsWithWords(context, [...words, ...filters], input.sort_type) : undefined;
    return { result: await pageOfCasts(context, source, input) };
  },
});

export const CAST_ROUTES = [one, bulk, conversation, quotes, search];
