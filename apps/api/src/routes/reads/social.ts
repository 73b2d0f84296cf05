// The routes for what users do to each other: follows, reactions and notifications.
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { accountsOf } from "../../reads/accounts.ts";
import { bestFriendsOf } from "../../reads/best-friends.ts";
import { castWithHash, found } from "../../reads/cast-rows.ts";
import type { Context } from "../../reads/context.ts";
import { firstRowsOf, merged, type Range } from "../../reads/lists.ts";
import { notificationsOf, showNotifications } from "../../reads/notifications.ts";
import { type Page, type PageRequest, pageOf } from "../../reads/paging.ts";
import { visibleAmong } from "../../reads/relations.ts";
import { loadUsers } from "../../reads/users.ts";
import { castKey } from "../../tables/keys.ts";
import type { LinkRow } from "../../tables/schema.ts";
import { isoTime, usernameOf } from "../../users.ts";
import { listOf, paging } from "./fields.ts";
import { type ReadRoute, readRoute } from "./route.ts";

/** The filter's names, and the answer's. */
const NOTIFICATION_TYPES = {
  follows: "follows",
  recasts: "recasts",
  likes: "likes",
  mentions: "mention",
  replies: "reply",
  quotes: "quote",
} as const;

/** Pages through rows that each stand for a user, and leaves out the users whom the viewer has blocked. */
async function pageOfUsers<Row extends LinkRow>(
  context: Context,
  read: (range: Range) => Promise<Row[]>,
  fidOf: (row: Row) => number,
  request: PageRequest,
): Promise<Page<Row & { user: object }>> {
  async function itemsOf(rows: Row[]): Promise<(Row | undefined)[]> {
    const isVisible = await visibleAmong(context, rows.map(fidOf));
    return rows.map((row) => (isVisible(fidOf(row)) ? row : undefined));
  }
  const { items, next } = await pageOf({ order: "newest", read, itemsOf }, request);
  const users = await loadUsers(context, items.map(fidOf));
  return { items: items.map((row) => ({ ...row, user: users.full(fidOf(row)) })), next };
}

function followList(path: string, own: keyof LinkRow, other: "fid" | "target_fid", byDefault: number): ReadRoute {
  return readRoute({
    path,
    // Both orders are newest first.
    input: z.object({
      fid: field.fid,
      sort_type: z.enum(["desc_chron", "algorithmic"]).optional(),
      ...paging(byDefault, 100),
    }),
    async answer({ fid, ...request }, context) {
      const read = (range: Range): Promise<LinkRow[]> =>
        firstRowsOf(context.queries, { table: "api_follows", column: own, keys: [fid] }, range);
      const { items, next } = await pageOfUsers(context, read, (row) => row[other], request);
      return { users: items.map(({ user }) => ({ object: "follower", user })), next };
    },
  });
}

const reactions = readRoute({
  path: "reactions/cast",
  input: z.object({ hash: field.castHash, types: listOf(z.enum(["all", "likes", "recasts"]), 3), ...paging(25, 100) }),
  async answer({ hash, types, ...request }, context) {
    const keys = [castKey(found(await castWithHash(context.queries, hash), "hash"))];
    const kinds = (["likes", "recasts"] as const).filter((kind) => types.includes(kind) || types.includes("all"));
    async function read(range: Range): Promise<(LinkRow & { kind: string })[]> {
      const lists = kinds.map(async (kind) => {
        const rows = await firstRowsOf<LinkRow>(
          context.queries,
          { table: `api_${kind}`, column: "target", keys },
          range,
        );
        return rows.map((row) => ({ ...row, kind }));
      });
      return merged((await Promise.all(lists)).flat(), range);
    }
    const { items, next } = await pageOfUsers(context, read, ({ fid }) => fid, request);
    const shown = items.map(({ kind, at, user }) => ({
      object: kind,
      reaction_type: kind === "likes" ? "like" : "recast",
      reaction_timestamp: isoTime(at),
      user,
    }));
    return { reactions: shown, next };
  },
});

const notificationType = z
  .enum(Object.keys(NOTIFICATION_TYPES) as (keyof typeof NOTIFICATION_TYPES)[])
  .transform((name) => NOTIFICATION_TYPES[name]);

const notifications = readRoute({
  path: "notifications",
  input: z.object({ fid: field.fid, type: listOf(notificationType, 6).optional(), ...paging(15, 25) }),
  async answer({ fid, type: types = Object.values(NOTIFICATION_TYPES), ...request }, context) {
    const asViewer = { ...context, viewer: fid };
    const { items, next } = await pageOf(notificationsOf(asViewer, fid, types), request);
    return { notifications: await showNotifications(asViewer, items), unseen_notifications_count: items.length, next };
  },
});

const bestFriends = readRoute({
  path: "user/best_friends",
  input: z.object({ fid: field.fid, ...paging(3, 100) }),
  async answer({ fid, ...request }, { queries }) {
    // The list is short and worked out whole, so a position in it stands in for a place.
    const friends = (await bestFriendsOf(queries, fid)).map((friend, index) => ({ ...friend, place: index }));
    const read = async ({ after = [-1], limit }: Range): Promise<typeof friends> =>
      friends.filter(({ place }) => place > Number(after[0])).slice(0, limit);
    const { items, next } = await pageOf({ order: "oldest", read, itemsOf: (rows) => rows }, request);
    const accountOf = await accountsOf(
      queries,
      items.map((friend) => friend.fid),
    );
    const users = items.map((each) => ({
      fid: each.fid,
      username: usernameOf(accountOf(each.fid)),
      mutual_affinity_score: each.points,
    }));
    return { users, next };
  },
});

export const SOCIAL_ROUTES = [
  followList("followers", "target_fid", "fid", 20),
  followList("following", "fid", "target_fid", 25),
  reactions,
  notifications,
  bestFriends,
];
