// Turns the channel service's channels into Neynar's.
import type { Channel } from "../channel-service.ts";
import { isoTime } from "../users.ts";
import type { Context } from "./context.ts";
import { loadUsers } from "./users.ts";

export function shortChannelOf({ id, name, imageUrl }: Channel): object {
  return { object: "channel_dehydrated", id, name, image_url: imageUrl };
}

export async function channelsOf(context: Context, channels: readonly Channel[]): Promise<object[]> {
  const users = await loadUsers(
    context,
    channels.flatMap(({ leadFid }) => leadFid ?? []),
  );
  return channels.map((channel) => ({
    ...shortChannelOf(channel),
    object: "channel",
    url: channel.url,
    parent_url: channel.url,
    description: channel.description,
    created_at: isoTime(channel.createdAt),
    lead: channel.leadFid && users.full(channel.leadFid),
    moderator_fids: channel.moderatorFids,
    follower_count: channel.followerCount,
    member_count: channel.memberCount,
    pinned_cast_hash: channel.pinnedCastHash,
    external_link: channel.externalLink,
    viewer_context: channel.viewer,
  }));
}
