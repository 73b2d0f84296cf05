// The feeds.
import { ApiError } from "@lyman/common";
import * as field from "@lyman/server/fields";
import { sql } from "kysely";
import * as z from "zod";
import { accountsOf } from "../../reads/accounts.ts";
import {
  byAuthors,
  type CastSource,
  castsIn,
  childrenOf,
  embedding,
  TOP_LEVEL,
  tagged,
  timeline,
  trending,
} from "../../reads/cast-lists.ts";
import type { Context } from "../../reads/context.ts";
import { MEDIA_TYPES } from "../../tables/embed-urls.ts";
import { tags, urlKey } from "../../tables/keys.ts";
import { type Fragment, NOTHING } from "../../tables/queries.ts";
import type { LinkRow } from "../../tables/schema.ts";
import { pageOfCasts } from "./casts.ts";
import { flag, listOf, paging, parentIn, shortText, UNDER } from "./fields.ts";
import { readRoute } from "./route.ts";

/** A following feed costs an index seek for each followed user, so it draws on only this many of the latest follows. */
const MAX_FOLLOWED = 10_000;
const WINDOW_HOURS = { "1h": 1, "6h": 6, "12h": 12, "24h": 24, "7d": 168 };
const EMBED_TYPES = ["text", "image", "video", "audio", ...MEDIA_TYPES];

const FEED = z.object({
  feed_type: z.enum(["following", "filter"]).optional(),
  filter_type: z.enum(["fids", "parent_url", "channel_id", "embed_url", "embed_types", "global_trending"]).optional(),
  fid: field.fid.optional(),
  fids: listOf(field.fid, 100).optional(),
  ...UNDER,
  embed_url: shortText.optional(),
  embed_types: listOf(z.enum(EMBED_TYPES), EMBED_TYPES.length).optional(),
  with_recasts: flag.default(true),
  members_only: flag.default(true),
  ...paging(25, 100),
});

type Feed = z.output<typeof FEED>;

async function followingFeed(context: Context, fid: number, withRecasts: boolean): Promise<CastSource> {
  const follows = await context.queries.all(
    sql<LinkRow>`select target_fid from api_follows where fid = ${fid} order by place desc limit ${MAX_FOLLOWED}`,
  );
  const followed = follows.map(({ target_fid }) => target_fid);
  return timeline(context, followed, withRecasts);
}

async function channelFeed(context: Context, id: string, isMembersOnly: boolean): Promise<CastSource> {
  const { channels } = context;
  const casts = castsIn(context, childrenOf([urlKey(await channels.parentUrlOf(id))], "newest"));
  return isMembersOnly ? byAuthors(casts, (fids) => channels.membersAmong(id, fids)) : casts;
}

function sourceOf(context: Context, input: Feed): CastSource | Promise<CastSource> {
  function required<Name extends keyof Feed>(name: Name): NonNullable<Feed[Name]> {
    const value = input[name];
    if (value !== undefined) return value;
    throw ApiError.ofField(name, "is required for this kind of feed");
  }
  const type = input.feed_type ?? (input.filter_type ? "filter" : "following");
  if (type === "following") return followingFeed(context, required("fid"), input.with_recasts);
  switch (required("filter_type")) {
    case "fids":
      return timeline(context, required("fids"), input.with_recasts);
    case "parent_url":
      return castsIn(context, childrenOf([urlKey(required("parent_url"))], "newest"));
    case "channel_id":
      return channelFeed(context, required("channel_id"), input.members_only);
    case "embed_url":
      return embedding(context, required("embed_url"));
    case "embed_types": {
      const isWanted = (media: string): boolean =>
        required("embed_types").some((each) => `${media}/`.startsWith(`${each}/`));
      return castsIn(context, tagged(MEDIA_TYPES.filter(isWanted).map(tags.embedding)));
    }
    case "global_trending":
      return trending(context, WINDOW_HOURS["24h"] * 3600);
  }
}

const feed = readRoute({
  path: "feed",
  input: FEED,
  answer: async (input, context) => pageOfCasts(context, await sourceOf(context, input), input),
});

const following = readRoute({
  path: "feed/following",
  input: z.object({ fid: field.fid, with_recasts: flag.default(true), ...paging(25, 100) }),
  answer: async (input, context) =>
    pageOfCasts(context, await followingFeed(context, input.fid, input.with_recasts), input),
});

const trendingFeed = readRoute({
  path: "feed/trending",
  input: z.object({
    time_window: z.enum(["1h", "6h", "12h", "24h", "7d"]).default("24h"),
    ...UNDER,
    ...paging(10, 10),
  }),
  async answer(input, context) {
    const source = trending(context, WINDOW_HOURS[input.time_window] * 3600, await parentIn(context, input));
    return pageOfCasts(context, source, input);
  },
});

async function signedThrough({ queries }: Context, fid: number, appFid: number): Promise<Fragment> {
  const { apps } = (await accountsOf(queries, [fid]))(fid);
  const keys = Object.entries(apps).flatMap(([key, app]) => (app === appFid ? key : []));
  return sql`and ${queries.isIn(sql`signer`, keys)}`;
}

const ofUser = readRoute({
  path: "feed/user/casts",
  input: z.object({
    fid: field.fid,
    include_replies: flag.default(true),
    app_fid: field.fid.optional(),
    ...UNDER,
    ...paging(25, 150),
  }),
  async answer(input, context) {
    const [{ fid, include_replies, app_fid }, parent] = [input, await parentIn(context, input)];
    const conditions = [
      include_replies ? NOTHING : TOP_LEVEL,
      // The `||` keeps the planner on the user's casts, which storage limits bound, and off a whole channel's.
      parent ? sql`and parent || '' = ${parent}` : NOTHING,
      app_fid ? await signedThrough(context, fid, app_fid) : NOTHING,
    ];
    const lists = { table: "api_casts", column: "fid", keys: [fid], where: sql.join(conditions, sql` `) };
    return pageOfCasts(context, castsIn(context, lists), input);
  },
});

export const FEED_ROUTES = [feed, following, trendingFeed, ofUser];
