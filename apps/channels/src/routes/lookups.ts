// Routes of our own, with which `lyman api` asks about a whole page of casts or users at once.
import { decodeCursor, encodeCursor } from "@lyman/server/cursor";
import * as field from "@lyman/server/fields";
import type { Kysely } from "kysely";
import * as z from "zod";
import { isMember } from "../member-state.ts";
import { viewsOf } from "../store/channel-view.ts";
import { memberStatesOf } from "../store/memberships.ts";
import { PAGE } from "../store/paging.ts";
import type { ChannelRow, Tables } from "../store/schema.ts";
import { IN_CHANNEL, type Parts, type Router } from "./router.ts";

const MAX_NAMES = 1000;
const MAX_FIDS = 10_000;

const names = field
  .list(field.text(256), 0, MAX_NAMES)
  .transform((given) => given.filter((name) => !name.includes("\0")));
const fids = field.list(field.fid, 1, MAX_FIDS);
const viewerFid = field.optional(field.fid);

/** With a viewer, each channel also says whether the viewer follows it, and in what role they are a member. */
async function viewsFor(db: Kysely<Tables>, rows: ChannelRow[], fid: number | undefined): Promise<object[]> {
  const views = await viewsOf(db, rows);
  if (!fid || rows.length === 0) return views;
  const ids = rows.map(({ id }) => id);
  const [follows, lists] = await Promise.all([
    db.selectFrom("channels_follows").select("channel").where("fid", "=", fid).where("channel", "in", ids).execute(),
    db
      .selectFrom("channels_rolls")
      .select(["channel", "roll"])
      .where("fid", "=", fid)
      .where("channel", "in", ids)
      .execute(),
  ]);
  return ids.map((id, index) => {
    const role = ["owner", "moderator", "member"].find((list) =>
      lists.some(({ channel, roll }) => channel === id && roll === list),
    );
    return { ...views[index], viewer: { following: follows.some(({ channel }) => channel === id), role } };
  });
}

/** The exact id comes first, and then the channels with the most followers. */
function matching(rows: ChannelRow[], query: string): ChannelRow[] {
  const text = query
    .trim()
    .replace(/^\/(?=.)/, "")
    .toLowerCase();
  return rows
    .filter(({ id, looks }) => id.includes(text) || JSON.parse(looks).name.toLowerCase().includes(text))
    .sort((a, b) => Number(b.id === text) - Number(a.id === text) || b.follower_count - a.follower_count);
}

export function addLookupRoutes(router: Router, { store }: Parts): void {
  const { db } = store;
  const channels = db.selectFrom("channels_channels").selectAll();

  router.lookUp(
    "/lookup/channels",
    z.object({ ids: names, urls: names, viewerFid }),
    async ({ ids, urls, viewerFid }) => {
      // No channel has an empty id or URL, and Postgres refuses an empty list.
      const rows = await channels
        .where((where) => where("id", "in", ["", ...ids]).or("url", "in", ["", ...urls]))
        .execute();
      return { result: { channels: await viewsFor(db, rows, viewerFid) } };
    },
  );

  router.lookUp(
    "/lookup/search",
    PAGE.extend({ q: field.text(256), viewerFid }),
    async ({ q, limit, cursor, viewerFid }) => {
      const from = cursor ? decodeCursor(cursor, z.int().min(0)) : 0;
      const rows = matching(await channels.orderBy("id").execute(), q);
      const next = from + limit < rows.length ? encodeCursor(from + limit) : undefined;
      return { result: { channels: await viewsFor(db, rows.slice(from, from + limit), viewerFid) }, next };
    },
  );

  router.lookUp("/lookup/members", IN_CHANNEL.extend({ fids }), async ({ channelId, fids }) => {
    const stateOf = await memberStatesOf(db, (await store.channel(channelId)).id, fids);
    return { result: { members: fids.filter((fid) => isMember(stateOf(fid))) } };
  });

  router.lookUp("/lookup/blocks", z.object({ fid: field.fid, fids }), async ({ fid, fids }) => {
    const blocks = db.selectFrom("channels_blocks").select(["blocker", "blocked"]);
    const [made, received] = await Promise.all([
      blocks.where("blocker", "=", fid).where("blocked", "in", fids).execute(),
      blocks.where("blocked", "=", fid).where("blocker", "in", fids).execute(),
    ]);
    return {
      result: { blocking: made.map(({ blocked }) => blocked), blockedBy: received.map(({ blocker }) => blocker) },
    };
  });
}
