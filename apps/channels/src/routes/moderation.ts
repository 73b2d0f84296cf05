// Hiding and pinning casts, and the announcements of pins.
import { ApiError, type Hex, unixSeconds } from "@lyman/common";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { threadOf } from "../casts/thread.ts";
import type { ChannelChange } from "../store/channel-change.ts";
import { PAGE, pageOf } from "../store/paging.ts";
import { type Parts, type Router, requireCaller } from "./router.ts";

const channelId = field.optional(z.string());
const MODERATE = z.object({ castHash: field.castHash, action: z.enum(["hide", "unhide"]) });
const PIN = z.object({ castHash: field.castHash, notifyChannelFollowers: field.optional(z.boolean()) });
const UNPIN = z.object({ castHash: field.optional(field.castHash), channelId });

export function addModerationRoutes(router: Router, { store, hub }: Parts): void {
  const { db } = store;
  const channelOf = async (hash: Hex): Promise<string> => (await threadOf(store, hub, hash, "castHash")).channel.id;

  function asStaff(channel: string, caller: number, work: (change: ChannelChange) => Promise<unknown>): Promise<void> {
    return store.change(channel, caller, async (change) => {
      await change.requireRole("staff");
      await work(change);
    });
  }

  // The API's reference has the first path, and its example and the published client the second.
  for (const path of ["/fc/moderated-casts", "/fc/moderate-cast"]) {
    router.write("POST", path, MODERATE, async ({ castHash: cast_hash, action }, by) =>
      asStaff(await channelOf(cast_hash), by, ({ tx, row, at }) =>
        tx.insertInto("channels_moderations").values({ channel: row.id, cast_hash, action, by, at }).execute(),
      ),
    );
  }

  router.read("/fc/moderated-casts", PAGE.extend({ channelId }), async (input) => {
    let log = db.selectFrom("channels_moderations").selectAll();
    if (input.channelId) log = log.where("channel", "=", (await store.channel(input.channelId)).id);
    const { rows, next } = await pageOf(log, input);
    const moderationActions = rows.map(({ cast_hash, channel, action, at }) => ({
      castHash: cast_hash,
      channelId: channel,
      action,
      moderatedAt: unixSeconds(at),
    }));
    return { result: { moderationActions }, next };
  });

  router.write("PUT", "/fc/pinned-casts", PIN, async ({ castHash: cast_hash, notifyChannelFollowers }, by) =>
    asStaff(await channelOf(cast_hash), by, async (change) => {
      const { tx, row, at } = change;
      if (row.pinned_cast_hash === cast_hash) return;
      await change.update({ pinned_cast_hash: cast_hash });
      if (notifyChannelFollowers)
        await tx.insertInto("channels_announcements").values({ channel: row.id, cast_hash, by, at }).execute();
    }),
  );

  router.write("DELETE", "/fc/pinned-casts", UNPIN, async ({ castHash, channelId }, caller) => {
    if ([castHash, channelId].filter((given) => given !== undefined).length !== 1)
      throw new ApiError(400, "give exactly one of castHash and channelId");
    // By the pin first, because its cast may have been deleted.
    const channel = castHash
      ? ((await store.channelWith("pinned_cast_hash", castHash))?.id ?? (await channelOf(castHash)))
      : (channelId as string);
    return asStaff(channel, caller, async (change) => {
      if (!castHash || castHash === change.row.pinned_cast_hash) await change.update({ pinned_cast_hash: null });
    });
  });

  // Worked out when read, so that announcing to a million followers is one row.
  router.read("/fc/notifications", PAGE, async (input, caller) => {
    const heard = db
      .selectFrom("channels_follows as follow")
      .innerJoin("channels_announcements as news", "news.channel", "follow.channel")
      .selectAll("news")
      .where("follow.fid", "=", requireCaller(await caller()))
      .whereRef("news.at", ">=", "follow.at");
    const { rows, next } = await pageOf(heard, input, "news.at");
    const notifications = rows.map(({ channel, cast_hash, by, at }) => ({
      type: "channel-pinned-cast",
      channelId: channel,
      castHash: cast_hash,
      pinnedByFid: by,
      createdAt: unixSeconds(at),
    }));
    return { result: { notifications }, next };
  });
}
