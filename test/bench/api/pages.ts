// The pages that are timed. `HASH` stands for the workload's last cast.
const FIDS = Array.from({ length: 25 }, (_, index) => index + 1);
const ADDRESS = `0x00000001${"0".repeat(32)}`;
const CAST = "type=hash&identifier=HASH";

export const PAGES = {
  "user/bulk": `user/bulk?fids=${FIDS}&viewer_fid=1`,
  "user/by_username": "user/by_username?username=user7",
  "user/bulk-by-address": `user/bulk-by-address?addresses=${ADDRESS}`,
  "user/search": "user/search?q=use",
  "user/best_friends": "user/best_friends?fid=1",
  "user/channels": "user/channels?fid=1",
  followers: "followers?fid=1",
  following: "following?fid=1",
  notifications: "notifications?fid=2",
  cast: `cast?${CAST}`,
  casts: "casts?casts=HASH",
  "cast/conversation": `cast/conversation?${CAST}&sort_type=algorithmic`,
  "cast/quotes": `cast/quotes?${CAST}`,
  "reactions/cast": "reactions/cast?hash=HASH&types=all",
  "cast/search, common word": "cast/search?q=common",
  "cast/search, word in 0.2%": "cast/search?q=middling",
  "cast/search, rare word": "cast/search?q=rare",
  "feed, fids": `feed?filter_type=fids&fids=${FIDS}`,
  "feed, channel": "feed?filter_type=channel_id&channel_id=lyman&members_only=false",
  "feed, embed URL": "feed?filter_type=embed_url&embed_url=pictures.example/",
  "feed, embed type": "feed?filter_type=embed_types&embed_types=image",
  "feed, trending": "feed?filter_type=global_trending",
  "feed/following": "feed/following?fid=1&viewer_fid=1",
  "feed/user/casts": "feed/user/casts?fid=1",
  channel: "channel?id=lyman",
  "channel/search": "channel/search?q=lyman",
};

/** The pages whose cost might grow with the followers of the user `FID`. */
export const FOLLOWED_PAGES = [
  "user/bulk?fids=FID&viewer_fid=1",
  "user/bulk?fids=1&viewer_fid=FID",
  "followers?fid=FID",
  "notifications?fid=FID&type=follows",
  "user/best_friends?fid=FID",
];
