import { unixSeconds } from "@lyman/common";
import * as field from "@lyman/server/fields";
import type { Kysely } from "kysely";
import { viewsOf } from "../store/channel-view.ts";
import { PAGE, pageOf } from "../store/paging.ts";
import type { Tables } from "../store/schema.ts";
import { IN_CHANNEL, type Parts, type Router } from "./router.ts";

/** Returns when the fid followed the channel, in Unix milliseconds, or undefined if it is not a follower. */
export async function followedAt(db: Kysely<Tables>, channel: string, fid: number): Promise<number | undefined> {
  const follows = db.selectFrom("channels_follows").select("at");
  return (await follows.where((where) => where.and({ channel, fid })).executeTakeFirst())?.at;
}

export function addFollowRoutes(router: Router, { store }: Parts): void {
  const { db } = store;

  router.read("/v1/channel-followers", PAGE.extend(IN_CHANNEL.shape), async (input) => {
    const { id } = await store.channel(input.channelId);
    const follows = db.selectFrom("channels_follows").select(["fid", "at"]).where("channel", "=", id);
    const { rows, next } = await pageOf(follows, input);
    return { result: { users: rows.map(({ fid, at }) => ({ fid, followedAt: unixSeconds(at) })) }, next };
  });

  router.read("/v1/user-following-channels", PAGE.extend({ fid: field.fid }), async (input) => {
    const followed = db
      .selectFrom("channels_follows as follow")
      .innerJoin("channels_channels as channel", "channel.id", "follow.channel")
      .selectAll("channel")
      .where("follow.fid", "=", input.fid);
    const { rows, next } = await pageOf(followed.select("follow.at"), input, "follow.at");
    const views = await viewsOf(db, rows);
    const channels = rows.map(({ at }, index) => ({ ...views[index], followedAt: unixSeconds(at) }));
    return { result: { channels }, next };
  });

  router.read("/v1/user-channel", IN_CHANNEL.extend({ fid: field.fid }), async ({ channelId, fid }) => {
    const at = await followedAt(db, (await store.channel(channelId)).id, fid);
    return { result: at === undefined ? { following: false } : { following: true, followedAt: unixSeconds(at) } };
  });

  router.write("POST", "/fc/channel-follows", IN_CHANNEL, ({ channelId: channel }, fid) =>
    store.change(channel, fid, async (change) => {
      const { tx, row, at } = change;
      if ((await followedAt(tx, channel, fid)) !== undefined) return;
      await tx.insertInto("channels_follows").values({ channel, fid, at }).execute();
      await change.update({ follower_count: row.follower_count + 1 });
    }),
  );

  router.write("DELETE", "/fc/channel-follows", IN_CHANNEL, ({ channelId: channel }, fid) =>
    store.change(channel, fid, async (change) => {
      const { tx, row } = change;
      const { numDeletedRows } = await tx
        .deleteFrom("channels_follows")
        .where((where) => where.and({ channel, fid }))
        .executeTakeFirstOrThrow();
      await change.update({ follower_count: row.follower_count - Number(numDeletedRows) });
    }),
  );
}
