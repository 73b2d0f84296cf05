// Hiding and pinning casts, and the announcements of pins.
import { ApiError, type Hex, unixSeconds } from "@lyman/common";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { threadOf } from "../casts/thread.ts";
import { PAGE, pageOf } from "../store/paging.ts";
import { type Parts, type Router, requireCaller } from "./router.ts";

const channelId = field.optional(z.string());
const MODERATE = z.object({ castHash: field.castHash, action: z.enum(["hide", "unhide"]) });
const PIN = z.object({ castHash: field.castHash, notifyChannelFollowers: field.optional(z.boolean()) });
const UNPIN = z.object({ castHash: field.optional(field.castHash), channelId });

export function addModerationRoutes(router: Router, { store, hub }: Parts): void {
  const { db } = store;
  const channelOf = async (hash: Hex): Promise<string> => (await threadOf(store, hub, hash, "castHash")).channel.id;

  // Warpcast's reference documents the first path, but its example and its published client use the second.
  for (const path of ["/fc/moderated-casts", "/fc/moderate-cast"]) {
    router.write("POST", path, MODERATE, async ({ castHash: cast_hash, action }, by) =>
      store.changeAs("staff", await channelOf(cast_hash), by, async ({ tx, row, at }) => {
        await tx.insertInto("channels_moderations").values({ channel: row.id, cast_hash, action, by, at }).execute();
      }),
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
    store.changeAs("staff", await channelOf(cast_hash), by, async (change) => {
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
    // Looks the channel up by its pin first, because the pinned cast may have been deleted from the hub.
    const channel = castHash
      ? ((await store.channelWith("pinned_cast_hash", castHash))?.id ?? (await channelOf(castHash)))
      : (channelId as string);
    return store.changeAs("staff", channel, caller, async (change) => {
      if (!castHash || castHash === change.row.pinned_cast_hash) await change.update({ pinned_cast_hash: null });
    });
  });

  // Notifications are computed when read, so that announcing to a million followers writes one row.
  router.read("/fc/notifications", PAGE, async (input, caller) => {
    const announcements = db
      .selectFrom("channels_follows as follow")
      .innerJoin("channels_announcements as announcement", "announcement.channel", "follow.channel")
      .selectAll("announcement")
      .where("follow.fid", "=", requireCaller(await caller()))
      .whereRef("announcement.at", ">=", "follow.at");
    const { rows, next } = await pageOf(announcements, input, "announcement.at");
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
