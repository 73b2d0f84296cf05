// What the lists and counts must be, worked out naively from the hub's ordinary lists. It shares nothing with the index.
import { toHex } from "@lyman/common";
import { createHubClient } from "lyman/sdk";
import { FIDS, PARENT_URLS, WORDS } from "./history.ts";

const key = (id) => id && `${id.fid} ${toHex(id.hash)}`;
const newestFirst = (items) => items.toSorted((a, b) => b.time - a.time || b.hash.localeCompare(a.hash));
const hashesOf = (casts) => casts.map(({ hash }) => hash);

async function readHub(address) {
  const hub = createHubClient(address);
  async function read(call, request = {}) {
    const items = [];
    for (const fid of FIDS) {
      for await (const { hash, data } of hub.iterate(call, { fid, ...request })) {
        const body = data.castAddBody ?? data.reactionBody ?? data.linkBody ?? data.userDataBody;
        items.push({ ...body, fid, hash: toHex(hash), key: key({ fid, hash }), time: data.timestamp });
      }
    }
    return newestFirst(items);
  }
  const calls = [
    ["getCastsByFid"],
    ["getReactionsByFid"],
    ["getLinksByFid", { linkType: "follow" }],
    ["getUserDataByFid"],
  ];
  return Promise.all(calls.map((call) => read(...call))).finally(hub.close);
}

/** Returns the hub's casts, and checks: each a route, its query, where a page has its list, and the whole list. */
export async function modelOf(address) {
  const [casts, reactions, follows, profiles] = await readHub(address);
  const castAt = (id) => casts.find((cast) => cast.key === key(id));
  const repliesTo = (cast) => casts.filter(({ parentCastId }) => key(parentCastId) === cast.key);
  const reactionsTo = (cast, type) =>
    reactions.filter((each) => key(each.targetCastId) === cast.key && each.type === (type ?? each.type));
  const quotes = (cast) => cast.embeds.flatMap(({ castId }) => castId ?? []);
  const topLevel = casts.filter(({ parentCastId }) => !parentCastId);

  function rootOf(cast) {
    const parent = castAt(cast.parentCastId);
    if (parent) return rootOf(parent);
    return [cast.parentCastId ? toHex(cast.parentCastId.hash) : cast.hash, cast.parentUrl?.replace("\0", "␀") ?? null];
  }
  const rankOf = (cast) => {
    const points = 1 + reactionsTo(cast, 1).length + 2 * reactionsTo(cast, 2).length + 2 * repliesTo(cast).length;
    return cast.time + Math.round(6 * 3600 * Math.log2(points));
  };
  const ranked = (some) => newestFirst(some.map((cast) => ({ ...cast, time: rankOf(cast) })));

  function timeline(fids) {
    const own = topLevel.filter(({ fid }) => fids.includes(fid));
    const recasts = casts
      .filter((cast) => !own.includes(cast))
      .flatMap((cast) => {
        const first = reactionsTo(cast, 2).findLast(({ fid }) => fids.includes(fid));
        return first ? { ...first, cast } : [];
      });
    return newestFirst([...own, ...recasts]).map((entry) => (entry.cast ?? entry).hash);
  }

  function notifications(fid) {
    const typeOf = (cast) => {
      if (cast.parentCastId?.fid === fid) return "reply";
      if (cast.mentions.includes(fid)) return "mention";
      return quotes(cast).some((id) => id.fid === fid) && "quote";
    };
    const all = [
      ...casts.map((cast) => ({ ...cast, kind: typeOf(cast), about: cast.hash })),
      ...follows.map((follow) => ({ ...follow, kind: follow.targetFid === fid && "follows" })),
      ...reactions.map((each) => {
        const cast = castAt(each.targetCastId);
        return { ...each, kind: cast?.fid === fid && ["likes", "recasts"][each.type - 1], about: cast?.hash };
      }),
    ];
    return newestFirst(all.filter((each) => each.kind && each.fid !== fid)).map(
      (each) => `${each.kind} ${each.fid} ${each.about}`,
    );
  }

  /** No user here has over 100 messages of a kind, so all of them count. */
  function bestFriends(fid) {
    const gestures = [...follows, ...reactions, ...casts].map((each) => [
      each.fid,
      each.targetFid ?? (each.targetCastId ?? each.parentCastId)?.fid,
    ]);
    const points = (from, to) => gestures.filter((pair) => pair[0] === from && pair[1] === to).length;
    const friends = FIDS.filter((other) => other !== fid && points(fid, other) > 0 && points(other, fid) > 0);
    return friends.map((other) => [other, points(fid, other) + points(other, fid)]).sort((a, b) => b[1] - a[1]);
  }

  const inCasts = (page) => hashesOf((page.result ?? page).casts);
  const inUsers = ({ users }) => users.map(({ user }) => user.fid);
  const inReplies = ({ conversation }) => hashesOf(conversation.cast.direct_replies);
  const withCounts = (page) =>
    page.casts.map(({ hash, reactions, replies, thread_hash, root_parent_url, author }) => [
      ...[hash, reactions.likes_count, reactions.recasts_count, replies.count, thread_hash, root_parent_url],
      ...[author.follower_count, author.following_count, author.display_name],
    ]);
  const embedding = (test) => hashesOf(casts.filter(({ embeds }) => embeds.some(({ url }) => url && test(url))));

  function checksOfUser(fid) {
    const followers = follows.filter(({ targetFid }) => targetFid === fid).map((follow) => follow.fid);
    const following = follows.filter((follow) => follow.fid === fid).map(({ targetFid }) => targetFid);
    const own = casts.filter((cast) => cast.fid === fid);
    const author = [followers.length, following.length, profiles.find((each) => each.fid === fid)?.value];
    const countsOf = (cast) =>
      [reactionsTo(cast, 1), reactionsTo(cast, 2), repliesTo(cast)].map(({ length }) => length);
    const inNotifications = (page) =>
      page.notifications.map(
        ({ type, cast, follows, reactions }) =>
          `${type} ${((follows ?? reactions)?.[0].user ?? cast.author).fid} ${cast?.hash}`,
      );
    return [
      [
        "feed/user/casts",
        { fid },
        withCounts,
        own.map((cast) => [cast.hash, ...countsOf(cast), ...rootOf(cast), ...author]),
      ],
      ["followers", { fid, limit: 2 }, inUsers, followers],
      ["following", { fid, limit: 2 }, inUsers, following],
      ["feed/following", { fid }, inCasts, timeline(following)],
      [
        "feed/following",
        { fid, with_recasts: false },
        inCasts,
        hashesOf(topLevel.filter((cast) => following.includes(cast.fid))),
      ],
      [
        "feed/user/casts",
        { fid, include_replies: false },
        inCasts,
        hashesOf(own.filter(({ parentCastId }) => !parentCastId)),
      ],
      [
        "user/best_friends",
        { fid, limit: 2 },
        ({ users }) => users.map((each) => [each.fid, each.mutual_affinity_score]),
        bestFriends(fid),
      ],
      ["notifications", { fid }, inNotifications, notifications(fid)],
      [
        "cast/search",
        { q: WORDS[0], author_fid: fid },
        inCasts,
        hashesOf(own.filter(({ text }) => text.includes(WORDS[0]))),
      ],
    ];
  }

  function checksOfCast(cast) {
    const named = { identifier: cast.hash, type: "hash", limit: 2 };
    const inReactions = (page) => page.reactions.map(({ object, user }) => [object === "likes" ? 1 : 2, user.fid]);
    return [
      ["cast/conversation", named, inReplies, hashesOf(repliesTo(cast)).reverse()],
      ["cast/conversation", { ...named, sort_type: "algorithmic" }, inReplies, hashesOf(ranked(repliesTo(cast)))],
      ["cast/quotes", named, inCasts, hashesOf(casts.filter((other) => quotes(other).map(key).includes(cast.key)))],
      [
        "reactions/cast",
        { hash: cast.hash, types: "all", limit: 2 },
        inReactions,
        reactionsTo(cast).map(({ type, fid }) => [type, fid]),
      ],
    ];
  }

  const withBoth = casts.filter(({ text }) => text.includes("alpha") && text.includes("beta"));
  const filtered = (filter_type, value, list, more) => [
    "feed",
    { filter_type, [filter_type]: value, ...more },
    inCasts,
    list,
  ];
  const checks = [
    ...FIDS.flatMap(checksOfUser),
    ...ranked(casts).slice(0, 5).flatMap(checksOfCast),
    ...PARENT_URLS.map((url) =>
      filtered("parent_url", url, hashesOf(casts.filter(({ parentUrl }) => parentUrl === url))),
    ),
    // With a page that is shorter than the list of fids.
    filtered("fids", FIDS.slice(1), timeline(FIDS.slice(1)), { limit: 3 }),
    filtered(
      "embed_url",
      "b.example/x",
      embedding((url) => url.includes("/x/")),
    ),
    filtered(
      "embed_types",
      "image,video",
      embedding((url) => /png|mp4/.test(url)),
      { limit: 1 },
    ),
    filtered("global_trending", "", hashesOf(ranked(topLevel))),
    ["cast/search", { q: "beta alpha", sort_type: "chron" }, inCasts, hashesOf(withBoth).reverse()],
    ["cast/search", { q: "beta alpha", sort_type: "algorithmic" }, inCasts, hashesOf(ranked(withBoth))],
  ];
  return { casts, checks };
}
