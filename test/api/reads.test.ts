// Every read route through Neynar's published SDK, on a network with a chain, names and channels.
import { fromHex, toHex } from "@lyman/common";
import { tierRegistry } from "@lyman/devnet";
import { ed25519Key } from "@lyman/protocol";
import { range, rawClient, verifySolana } from "@lyman/testing/fixtures";
import { TestUser } from "@lyman/testing/users";
import { keyGateway, Wallet } from "@lyman/testing/wallet";
import { startDevnet } from "lyman/devnet";
import { pad } from "viem";
import { afterAll, expect, test } from "vitest";
import { pendingSigner, rejectionOf } from "../services/signer-app.ts";
import { call, onBothEngines } from "../services/support.ts";
import { clientOf, hashOf, idOf, issueKey, react, START, startInstance } from "./rig.ts";
import { typeErrorsIn } from "./sdk-types.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 7 });
afterAll(() => devnet.stop());
const [ada, bob, cy, dee] = devnet.accounts
  .slice(3)
  .map((account) => Object.assign(new TestUser(account.fid), { account, key: ed25519Key(fromHex(account.signerKey)) }));

const CHANNEL_URL = "https://warpcast.com/~/channel/stars";
const SOLANA = "4zvwRjXUKGfvwnParsHAS3HuSVzV5cA4McphgmoCtajS";
const top = ada.cast(START, "🔭  saw a Comet, see /stars and /nowhere", {
  mentions: [bob.fid],
  mentionsPositions: [5],
  parentUrl: CHANNEL_URL,
  embeds: [{ url: "https://Pics.example/sky/comet.PNG?size=2" }],
});
const reply = bob.cast(START + 1, "Quelle comète !", {
  parentCastId: idOf(top),
  mentions: [ada.fid],
  mentionsPositions: [0],
});
const nested = cy.cast(START + 2, "a comet, deeper down", { parentCastId: idOf(reply) });
const second = dee.cast(START + 3, "a second reply", { parentCastId: idOf(top) });
const quote = cy.cast(START + 4, "look at this comet", {
  parentUrl: CHANNEL_URL,
  embeds: [{ castId: idOf(top) }, { castId: { fid: 1, hash: Buffer.alloc(20) } }],
});
const [TOP, REPLY, NESTED, SECOND, QUOTE] = [top, reply, nested, second, quote].map(hashOf);

async function setUp() {
  const wallet = new Wallet(devnet, ada.fid - 1);
  const authKey = pad(dee.account.custodyAddress);
  await wallet.write(keyGateway, "add", [2, authKey, 1, await wallet.keyRequest(fromHex(authKey))]);
  await wallet.write(tierRegistry, "purchaseTier", [ada.fid, 1, 30]);
  const asUser = (user, path, body) =>
    call("POST", `${devnet.services.channels}/fc/${path}`, body, {
      authorization: `Bearer ${devnet.authToken(user.account)}`,
    });
  await asUser(ada, "channels", { channelId: "stars", name: "Night sky" });
  await asUser(bob, "channel-follows", { channelId: "stars" });
  await asUser(dee, "blocked-users", { blockFid: cy.fid });
  return [
    ...[top, reply, nested, second, quote],
    ada.setProfile(START, "Ada Lövelace", 2),
    ada.setProfile(START, "geo:51.51,-0.13", 7),
    ada.setProfile(START, "ada", 9),
    verifySolana(ada, START, ed25519Key(Buffer.alloc(32))),
    ada.link(START + 5, bob.fid),
    bob.link(START + 6, ada.fid),
    cy.link(START + 7, ada.fid),
    dee.link(START + 8, bob.fid),
    bob.link(START + 9, dee.fid, "block"),
    react(bob, START + 10, idOf(top)),
    react(cy, START + 11, idOf(top)),
    react(bob, START + 12, idOf(top), 2),
    react(ada, START + 13, idOf(second)),
    react(bob, START + 13, idOf(second)),
  ];
}
const messages = await setUp();

const hashes = (casts) => casts.map(({ hash }) => hash);
const fids = (users) => users.map((each) => (each.user ?? each).fid);

onBothEngines((newLocation) => {
  /** Its `neynar` keeps each answer, and `expectTyped` checks them all against the SDK's types. */
  async function start(changes = {}) {
    await rawClient(devnet.hubs[0].grpc).submitBulkMessages({ messages: messages.map(({ bytes }) => bytes) });
    const location = await newLocation();
    const links = { hub: devnet.hubs[0].grpc, l2RpcUrl: devnet.chain.url, channelsUrl: devnet.services.channels };
    const api = await startInstance({ ...location, ...links, ...changes }, await issueKey(location));
    const answers = [];
    const keeping = (method) => async (request) => {
      const answer = await api.neynar[method](request);
      answers.push([`Answer<"${method}">`, answer]);
      return answer;
    };
    const neynar = new Proxy({}, { get: (_, method) => keeping(method) });
    return { ...api, neynar, location, expectTyped: () => expect(typeErrorsIn(answers)).toBe("") };
  }

  test("users", async () => {
    const { neynar, send, url, location, expectTyped } = await start();
    const lookUp = async () =>
      (await neynar.fetchBulkUsers({ fids: [ada.fid, 999, dee.fid], viewerFid: bob.fid })).users;
    await expect.poll(async () => (await lookUp())[0].pro?.status).toBe("subscribed");
    const users = await lookUp();
    const custody = ada.account.custodyAddress.toLowerCase();
    expect(users).toMatchObject([
      {
        username: "user4",
        display_name: "Ada Lövelace",
        custody_address: custody,
        follower_count: 2,
        following_count: 1,
        profile: { location: { latitude: 51.51, longitude: -0.13 } },
        verified_addresses: { sol_addresses: [SOLANA] },
        verified_accounts: [{ platform: "github", username: "ada" }],
        auth_addresses: [{ address: dee.account.custodyAddress.toLowerCase(), app: { fid: ada.fid } }],
        score: 1,
        viewer_context: { following: true, followed_by: true, blocking: false, blocked_by: false },
      },
      { fid: dee.fid, viewer_context: { following: false, followed_by: true, blocking: true, blocked_by: false } },
    ]);
    const { user } = await neynar.lookupUserByUsername({ username: "@USER7", viewerFid: cy.fid });
    expect(user).toMatchObject({ fid: dee.fid, viewer_context: { blocking: false, blocked_by: true } });
    const byCustody = await neynar.lookupUserByCustodyAddress({ custodyAddress: custody });
    expect(byCustody.user).toEqual({ ...users[0], viewer_context: undefined });

    const unknown = range(348).map((number) => toHex(Buffer.from(String(number).padStart(20))));
    const addresses = [ada.account.custodyAddress, SOLANA, ...unknown];
    const owners = async (more) =>
      Object.entries(await neynar.fetchBulkUsersByEthOrSolAddress({ addresses, ...more })).map(([key, all]) => [
        key,
        fids(all),
      ]);
    expect(await owners()).toEqual([
      [custody, [4]],
      [SOLANA, [4]],
    ]);
    expect(await owners({ addressTypes: ["verified_address"] })).toEqual([[SOLANA, [4]]]);

    const found = async (q) => fids((await neynar.searchUser({ q })).result.users);
    expect(await Promise.all(["love AD", "user", "@user6", '" OR *', "nobody"].map(found))).toEqual([
      [4],
      range(5),
      [6],
      [],
      [],
    ]);
    expect(fids((await neynar.fetchUserFollowers({ fid: ada.fid })).users)).toEqual([cy.fid, bob.fid]);
    expect(fids((await neynar.fetchUserFollowers({ fid: ada.fid, viewerFid: dee.fid })).users)).toEqual([bob.fid]);
    expect(fids((await neynar.fetchUserFollowing({ fid: ada.fid, sortType: "algorithmic" })).users)).toEqual([bob.fid]);
    expect((await neynar.getUserBestFriends({ fid: ada.fid })).users).toEqual([
      { fid: bob.fid, username: "user5", mutual_affinity_score: 5 },
      { fid: dee.fid, username: "user7", mutual_affinity_score: 2 },
    ]);

    await send("PUT", "user/score", { fid: ada.fid, score: 0.25 });
    expect((await lookUp())[0]).toMatchObject({ score: 0.25, experimental: { neynar_user_score: 0.25 } });
    const otherApp = clientOf(url, await issueKey(location, "other"));
    expect((await otherApp.get("user/bulk", { fids: ada.fid })).users[0].score).toBe(1);
    expectTyped();
  });

  test("casts and threads", async () => {
    const { neynar, send, expectTyped } = await start();
    const { cast } = await neynar.lookupCastByHashOrUrl({ identifier: TOP, type: "hash", viewerFid: cy.fid });
    expect(cast).toMatchObject({
      text: "🔭 @user5 saw a Comet, see /stars and /nowhere",
      thread_hash: TOP,
      parent_hash: null,
      parent_author: { fid: null },
      channel: { id: "stars", name: "Night sky" },
      app: { fid: ada.fid },
      reactions: { likes_count: 2, recasts_count: 1, likes: [{ fname: "user6" }, { fname: "user5" }] },
      replies: { count: 2 },
      mentioned_profiles: [{ fid: bob.fid }],
      mentioned_channels: [{ id: "stars" }],
      viewer_context: { liked: true, recasted: false },
    });
    const ranges = [...cast.mentioned_profiles_ranges, ...cast.mentioned_channels_ranges];
    expect(ranges.map(({ start, end }) => cast.text.slice(start, end))).toEqual(["@user5", "/stars"]);
    for (const identifier of [
      `https://warpcast.com/user6/${NESTED.slice(0, 10)}`,
      `https://farcaster.xyz/~/conversations/${NESTED}`,
    ]) {
      expect((await neynar.lookupCastByHashOrUrl({ identifier, type: "url" })).cast).toMatchObject({
        ...{ hash: NESTED, thread_hash: TOP, parent_hash: REPLY, parent_author: { fid: bob.fid } },
        ...{ parent_url: null, root_parent_url: CHANNEL_URL, channel: { id: "stars" } },
      });
    }

    const bulk = async (sortType) =>
      hashes(
        (await neynar.fetchBulkCasts({ casts: [NESTED, toHex(Buffer.alloc(20)), TOP, QUOTE], sortType })).result.casts,
      );
    expect(await Promise.all([undefined, "recent", "likes"].map(bulk))).toEqual([
      [NESTED, TOP, QUOTE],
      [QUOTE, NESTED, TOP],
      [TOP, QUOTE, NESTED],
    ]);
    const { casts: quotes } = await neynar.fetchCastQuotes({ identifier: TOP, type: "hash" });
    expect(quotes).toMatchObject([
      { hash: QUOTE, embeds: [{ cast: { hash: TOP, text: cast.text, author: { fid: 4 } } }] },
    ]);

    const treeOf = ({ hash, direct_replies }) => [hash, ...direct_replies.map(treeOf)];
    const conversation = async (more) =>
      (await neynar.lookupCastConversation({ identifier: TOP, type: "hash", ...more })).conversation;
    const tree = async (more) => treeOf((await conversation(more)).cast);
    expect(await tree()).toEqual([TOP, [REPLY, [NESTED]], [SECOND]]);
    expect(await tree({ replyDepth: 0 })).toEqual([TOP]);
    expect(await tree({ replyDepth: 1, sortType: "desc_chron", limit: 1 })).toEqual([TOP, [SECOND]]);
    expect(await tree({ sortType: "algorithmic", viewerFid: dee.fid })).toEqual([TOP, [SECOND], [REPLY]]);
    await send("PUT", "user/score", { fid: dee.fid, score: 0.1 });
    expect(await tree({ fold: "below" })).toEqual([TOP, [SECOND]]);
    expect(await tree({ fold: "above" })).toEqual([TOP, [REPLY, [NESTED]]]);
    const above = await conversation({ identifier: NESTED, includeChronologicalParentCasts: true });
    expect(hashes(above.chronological_parent_casts)).toEqual([TOP, REPLY]);

    const { reactions } = await neynar.fetchCastReactions({ hash: TOP, types: ["likes", "recasts"] });
    expect(reactions.map(({ reaction_type, user }) => `${reaction_type} ${user.fid}`)).toEqual([
      "recast 5",
      "like 6",
      "like 5",
    ]);
    expectTyped();
  });

  test("search takes its query as text", async () => {
    const { neynar, expectTyped } = await start();
    const found = async (q, more) => hashes((await neynar.searchCasts({ q, ...more })).result.casts);
    expect(await found("COMET")).toEqual([QUOTE, NESTED, TOP]);
    expect(await found("comet", { sortType: "chron", mode: "semantic" })).toEqual([TOP, NESTED, QUOTE]);
    expect(await found("comet", { sortType: "algorithmic" })).toEqual([TOP, QUOTE, NESTED]);
    expect(await found("comet", { authorFid: cy.fid, channelId: "stars" })).toEqual([QUOTE]);
    expect(await Promise.all(["comete", "🔭", "@user4", "@user5 comet"].map((q) => found(q)))).toEqual([
      [REPLY],
      [TOP],
      [REPLY],
      [TOP],
    ]);
    for (const q of ['"comet', "comet*", "-comet", "comet & (", "^comet:", "'comet'\\", "comet\0"])
      expect(await found(q), q).toEqual([QUOTE, NESTED, TOP]);
    for (const q of [
      "comet OR second",
      "comet | second",
      "NEAR(comet saw)",
      "words:comet",
      "come*",
      "%",
      "§a4",
      "@nobody",
    ])
      expect(await found(q), q).toEqual([]);
    expectTyped();
  });

  test("feeds and notifications", async () => {
    const { neynar, expectTyped } = await start();
    const feed = async (filterType, more) =>
      hashes((await neynar.fetchFeed({ feedType: "filter", filterType, ...more })).casts);
    expect(await feed("fids", { fids: "4,6" })).toEqual([QUOTE, TOP]);
    expect(await feed("parent_url", { parentUrl: CHANNEL_URL })).toEqual([QUOTE, TOP]);
    expect(await feed("channel_id", { channelId: "stars" })).toEqual([TOP]);
    expect(await feed("channel_id", { channelId: "stars", membersOnly: false })).toEqual([QUOTE, TOP]);
    expect(await feed("channel_id", { channelId: "stars", membersOnly: false, viewerFid: dee.fid })).toEqual([TOP]);
    expect(await feed("embed_url", { embedUrl: "pics.example/sky/c" })).toEqual([TOP]);
    expect(await feed("embed_url", { embedUrl: "pics.exam" })).toEqual([]);
    expect(await feed("embed_types", { embedTypes: ["video", "image"] })).toEqual([TOP]);
    expect(await feed("embed_types", { embedTypes: ["text/html", "image/gif"] })).toEqual([]);
    expect((await feed("global_trending"))[0]).toBe(TOP);
    expect(hashes((await neynar.fetchTrendingFeed({ channelId: "stars", timeWindow: "6h" })).casts)).toEqual([
      TOP,
      QUOTE,
    ]);
    expect(
      (await neynar.fetchTrendingFeed({ channelId: "stars", timeWindow: "1h" })).casts.map(({ hash }) => hash),
    ).not.toContain(TOP);
    expect(hashes((await neynar.fetchFeed({ fid: dee.fid })).casts)).toEqual([TOP]);
    expect((await neynar.fetchUserFollowingFeed({ fid: dee.fid, withRecasts: false })).casts).toEqual([]);

    const own = async (more) => hashes((await neynar.fetchCastsForUser({ fid: cy.fid, ...more })).casts);
    const filters = [{}, { includeReplies: false }, { channelId: "stars" }, { appFid: cy.fid }, { appFid: 1 }];
    expect(await Promise.all(filters.map(own))).toEqual([[QUOTE, NESTED], [QUOTE], [QUOTE], [QUOTE, NESTED], []]);

    const notified = async (type) =>
      (await neynar.fetchAllNotifications({ fid: ada.fid, type })).notifications.map(
        ({ type, cast, follows, reactions }) => `${type} ${((follows ?? reactions)?.[0].user ?? cast.author).fid}`,
      );
    expect(await notified()).toEqual([
      "recasts 5",
      "likes 6",
      "likes 5",
      "follows 6",
      "follows 5",
      "quote 6",
      "reply 7",
      "reply 5",
    ]);
    expect(await notified(["mentions", "quotes"])).toEqual(["quote 6", "mention 5"]);
    expectTyped();
  });

  test("channels", async () => {
    const { neynar, all, expectTyped } = await start();
    const { channel } = await neynar.lookupChannel({ id: CHANNEL_URL, type: "parent_url", viewerFid: ada.fid });
    const viewer_context = { following: false, role: "owner" };
    expect(channel).toMatchObject({ id: "stars", lead: { fid: ada.fid }, follower_count: 1, viewer_context });
    expect((await neynar.lookupChannel({ id: "lyman" })).channel.name).toBe("Lyman");
    expect((await neynar.searchChannels({ q: "NIGHT" })).channels).toMatchObject([{ id: "stars" }]);
    expect(await all("channel/search", { q: "a", limit: 1 }, (page) => page.channels)).toMatchObject([
      { id: "stars" },
      { id: "lyman" },
    ]);
    expect((await neynar.fetchUserChannels({ fid: bob.fid })).channels).toMatchObject([{ id: "stars" }]);
    expectTyped();

    const alone = await start({ channelsUrl: undefined });
    expect((await alone.get("cast", { identifier: REPLY, type: "hash" })).cast.channel).toMatchObject({ id: "stars" });
    expect(await alone.send("GET", "channel?id=stars")).toMatchObject({
      http: 501,
      message: expect.stringContaining("--channels-url"),
    });
  });
});

const dev = clientOf(devnet.services.api, devnet.apiKey);

test("the type check fails for an answer that lacks a field, or has one too many", async () => {
  const { user } = await dev.get("user/by_username", { username: "user1" });
  expect(typeErrorsIn([["models.User", { ...user, username: undefined }]])).toContain("username");
  expect(typeErrorsIn([["models.User", { ...user, nickname: "x" }]])).toContain("nickname");
});

test("in lyman dev, a bot reads its cast back at once, and a test sets a score", async () => {
  expect(devnet.services.api).toBe(devnet.services.signers);
  const [{ neynar }, user] = [dev, await devnet.createUser({ username: "newcomer" })];
  const signer = await pendingSigner(neynar, devnet.accounts[0]);
  await devnet.approveSigner(signer, user);
  await devnet.setScore(user, 0.3);
  for (const number of range(20)) {
    const { hash } = (await neynar.publishCast({ signerUuid: signer.signer_uuid, text: `cast ${number}` })).cast;
    const { cast } = await neynar.lookupCastByHashOrUrl({ identifier: hash, type: "hash" });
    expect(cast).toMatchObject({
      text: `cast ${number}`,
      app: { fid: 1 },
      author: { username: "newcomer", score: 0.3 },
    });
    await neynar.deleteCast({ signerUuid: signer.signer_uuid, targetHash: hash });
    expect(await rejectionOf(neynar.lookupCastByHashOrUrl({ identifier: hash, type: "hash" }))).toMatchObject({
      http: 404,
    });
  }
});

test.each([
  ["user/bulk", 400, "fids"],
  ["user/bulk?fids=1,x", 400, "fids"],
  [`user/bulk?fids=${range(101)}`, 400, "fids"],
  ["user/bulk?fids=1&viewer_fid=0", 400, "viewer_fid"],
  ["user/by_username?username=nobody", 404, "username"],
  ["user/by_username?username=a&username=b", 400, "username"],
  [`user/bulk-by-address?addresses=0x${"1".repeat(40)}`, 404, "addresses"],
  ["user/bulk-by-address?addresses=0x1", 400, "addresses"],
  ["user/search?q=a&limit=11", 400, "limit"],
  ["cast?identifier=0x12&type=hash", 400, "identifier"],
  ["cast?identifier=https://example.com/a/0x12345678&type=url", 400, "identifier"],
  [`cast?identifier=https://warpcast.com/user1/${TOP.slice(0, 10)}&type=url`, 404, "identifier"],
  [`cast/conversation?identifier=${TOP}&type=hash&reply_depth=6`, 400, "reply_depth"],
  ["cast/search?q=%20", 400, "q"],
  ["feed", 400, "fid"],
  ["feed?feed_type=filter", 400, "filter_type"],
  ["feed?feed_type=filter&filter_type=embed_url", 400, "embed_url"],
  ["feed?feed_type=filter&filter_type=channel_id&channel_id=nowhere", 404, "channel_id"],
  ["feed/user/casts?fid=1&include_replies=maybe", 400, "include_replies"],
  ["feed/user/casts?fid=1&parent_url=a&channel_id=b", 400, "parent_url"],
  ["followers?fid=1&cursor=abc", 400, "cursor"],
  ["followers?fid=1&sort_type=chron", 400, "sort_type"],
  ["notifications?fid=1&type=mention", 400, "type"],
  ["user/channels?fid=1&cursor=abc", 400, "cursor"],
  ["channel?id=nowhere", 404, "id"],
])("%s is answered with %i, naming %s", async (route, status, property) => {
  const message = expect.stringMatching(new RegExp(`^${property} `));
  expect(await dev.send("GET", route)).toEqual({ http: status, status, property, message, code: expect.any(String) });
});

test("a list is taken with commas, repeated or with brackets, and a route that is not served is named", async () => {
  for (const query of ["fids=1,%202", "fids=1&fids=2,1", "fids[]=1&fids[]=2&viewer_fid="])
    expect(fids((await dev.send("GET", `user/bulk/?${query}`)).users)).toEqual([1, 2]);
  expect(await rejectionOf(dev.neynar.fetchFeedForYou({ fid: 1 }))).toMatchObject({
    http: 501,
    message: "Lyman does not serve GET /v2/farcaster/feed/for_you",
  });
  expect(await call("GET", `${dev.url}/v2/farcaster/user/bulk?fids=1`)).toMatchObject({ http: 401 });
});
