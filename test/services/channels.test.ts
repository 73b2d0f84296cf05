import * as sdk from "@farcaster/hub-nodejs";
import { fromHex } from "@lyman/common";
import { ed25519Key } from "@lyman/protocol";
import { readToken, signToken } from "@lyman/server/app-key-token";
import { ok, outcome, range, sandbox, sdkClient } from "@lyman/testing/fixtures";
import { Wallet } from "@lyman/testing/wallet";
import * as warpcast from "@nekofar/warpcast";
import { startDevnet } from "lyman/devnet";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { pinnedUnder } from "../surface/pinned.ts";
import { startChannelApp } from "./channel-app.ts";
import { neynarClient, pendingSigner, rejectionOf } from "./signer-app.ts";
import { call, cuttable, now, onBothEngines } from "./support.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 6 });
afterAll(() => devnet.stop());

const [operator, owner, ada, bob, cy, dee] = devnet.accounts;
const aTime = expect.toSatisfy((time) => Math.abs(time - now()) < 300);
const actionAt = (n, more?) => ({
  name: `Action ${n}`,
  icon: "light-bulb",
  description: "Does",
  aboutUrl: "https://a.example",
  actionUrl: `https://a.example/${n}`,
  action: { actionType: "post", postUrl: "https://a.example/post" },
  ...more,
});

test("the token of the published vector is ours, and holds until it expires", () => {
  const token =
    "eyJmaWQiOjEsInR5cGUiOiJhcHBfa2V5Iiwia2V5IjoiMHg4YTg4ZTNkZDc0MDlmMTk1ZmQ1MmRiMmQzY2JhNWQ3MmNhNjcwOWJmMWQ5NDEyMWJmMzc0ODgwMWI0MGY2ZjVjIn0.eyJleHAiOjE3MDAwMDAzMDB9.wxPO4tYeAOiutOxCU6SRQPPTsrnMbqRU9w4RN8zFNl3_Pw1PzdzX7zfzhYl9lNtqnRFl5tM4xog3_Sz8Nmo_Cw";
  const key = ed25519Key(Buffer.alloc(32, 1));
  expect(signToken(1, key, 1_700_000_300)).toBe(token);
  expect(readToken(token, 1_700_000_299)).toEqual({ fid: 1, key: key.publicKey });
  expect(() => readToken(token, 1_700_000_300)).toThrow("expired");
  expect(() => readToken(token, 1_700_000_300 - 3601)).toThrow("within an hour");
});

test("a key works while the hub has it, from the chain or gasless, and not a request longer", async () => {
  const hub = sdkClient(devnet.hubs[0].grpc);
  const app = await startChannelApp(devnet, { dataDir: sandbox().dir });
  onTestFinished(app.stop);
  const [onChain, gasless] = [2, 3].map((fill) => ({ fid: dee.fid, signerKey: `0x${`0${fill}`.repeat(32)}` }));
  const publicKeyOf = ({ signerKey }) => ed25519Key(fromHex(signerKey)).publicKey;
  const status = async (user) => (await app.send(user, "DELETE /fc/blocked-users", { unblockFid: 1 })).http;
  const wallet = new Wallet(devnet, dee.fid - 1);
  const untilHubSays = (expected) =>
    expect.poll(() => outcome(hub.getOnChainSigner({ fid: dee.fid, signer: publicKeyOf(onChain) }))).toBe(expected);

  expect(await status(onChain)).toBe(401);
  await wallet.addKey(publicKeyOf(onChain));
  await untilHubSays("ok");
  expect([await status(onChain), await status({ ...onChain, fid: 1 })]).toEqual([200, 401]);
  await wallet.removeKey(publicKeyOf(onChain));
  await untilHubSays("not_found");
  expect(await status(onChain)).toBe(401);

  const terms = {
    fid: BigInt(dee.fid),
    key: publicKeyOf(gasless),
    scopes: [1],
    ttl: 600,
    nonce: 1,
    deadline: sdk.getFarcasterTime().value + 600,
  };
  const body = await ok(sdk.makeKeyAddBody(terms, wallet.signer));
  await ok(
    hub.submitMessage(
      await ok(
        sdk.makeKeyAdd(body, { fid: dee.fid, network: 3 }, new sdk.NobleEd25519Signer(fromHex(gasless.signerKey))),
      ),
    ),
  );
  expect(await status(gasless)).toBe(200);
  app.clock.aheadSeconds = 700;
  expect([await status(gasless), await status(dee)]).toEqual([401, 200]);
});

test("Neynar's channel routes and channel_id work through the service of lyman dev", async () => {
  const neynar = neynarClient(devnet.services.signers, devnet.apiKey);
  const read = async (path) => (await call("GET", devnet.services.channels + path)).result;
  const [lead, guest] = await Promise.all(
    [operator, ada].map(async (user) => {
      const signer = await pendingSigner(neynar, operator);
      await devnet.approveSigner(signer, user);
      return { signerUuid: signer.signer_uuid, channelId: "lyman" };
    }),
  );
  const asMember = { fid: ada.fid, role: "member" };
  expect(await rejectionOf(neynar.inviteChannelMember({ ...lead, ...asMember }))).toMatchObject({
    http: 400,
    property: "fid",
    message: expect.stringMatching(/^fid must follow/),
  });
  expect(await neynar.followChannel(guest)).toEqual({ success: true });
  expect(await rejectionOf(neynar.inviteChannelMember({ ...guest, ...asMember }))).toMatchObject({ http: 403 });
  await neynar.inviteChannelMember({ ...lead, ...asMember });
  await neynar.respondChannelInvite({ ...guest, role: "member", accept: true });
  expect((await read("/v1/channel?channelId=lyman")).channel).toMatchObject({
    leadFid: 1,
    memberCount: 2,
    followerCount: 1,
  });
  await neynar.removeChannelMember({ ...lead, ...asMember });
  await neynar.unfollowChannel(guest);
  expect((await read("/v1/channel?channelId=lyman")).channel).toMatchObject({ memberCount: 1, followerCount: 0 });
  expect((await read("/fc/channel-casts?channelId=lyman")).casts).toMatchObject([{ fid: 3 }]);

  const own = { channelId: "own-url", url: "chain://eip155:1/erc721:0x2" };
  await call("POST", `${devnet.services.channels}/fc/channels`, own, {
    authorization: `Bearer ${devnet.authToken(ada)}`,
  });
  const { cast } = await neynar.publishCast({ ...guest, channelId: own.channelId, text: "Here" });
  expect((await read("/fc/channel-casts?channelId=own-url")).casts).toMatchObject([{ hash: cast.hash }]);
  expect(await rejectionOf(neynar.publishCast({ ...guest, channelId: "absent", text: "Where?" }))).toMatchObject({
    http: 404,
    property: "channel_id",
  });
});

onBothEngines((newLocation, postgres) => {
  let [app] = [];
  beforeAll(async () => {
    app = await startChannelApp(devnet, await newLocation(), postgres ? 2 : 1);
  });
  afterAll(() => app.stop());

  test("the published client passes all 26 operations", async () => {
    const [operations, used] = [{ ...warpcast }, new Set()];
    async function ask(operation, input, user?) {
      used.add(operation);
      const headers = user && { authorization: `Bearer ${app.tokenOf(user)}` };
      return (await operations[operation]({ baseUrl: app.url, headers, throwOnError: true, ...input })).data.result;
    }
    const get = (operation, query?) => ask(operation, { query });
    const send = async (operation, user, body) =>
      expect(await ask(operation, { body }, user)).toEqual({ success: true });

    const looks = {
      name: "Nul \0 🔭",
      description: "é by ",
      descriptionMentions: [3],
      descriptionMentionsPositions: [6],
      imageUrl: "https://a.example/i",
      headerImageUrl: "https://a.example/h",
      externalLink: { title: "Home", url: "https://a.example" },
    };
    const channelId = await app.create(owner, looks);
    const { hash: castHash } = await app.cast(ada, channelId);
    await send("followChannel", ada, { channelId });
    await send("followChannel", bob, { channelId });
    await send("unfollowChannel", bob, { channelId });
    await send("inviteUserToChannel", owner, { channelId, inviteFid: ada.fid, role: "member" });
    expect(await get("getChannelInvites", { channelId })).toEqual({
      invites: [{ channelId, invitedFid: 3, invitedAt: aTime, inviterFid: 2, role: "member" }],
    });
    await send("acceptChannelInvite", ada, { channelId, role: "member", accept: true });
    await send("inviteUserToChannel", owner, { channelId, inviteFid: ada.fid, role: "admin" });
    await send("acceptChannelInvite", ada, { channelId, role: "admin", accept: true });
    await send("pinCastToChannel", ada, { castHash });

    const channel = {
      id: channelId,
      url: `https://warpcast.com/~/channel/${channelId}`,
      ...looks,
      leadFid: 2,
      moderatorFids: [2, 3],
      createdAt: aTime,
      followerCount: 1,
      memberCount: 2,
      pinnedCastHash: castHash,
      publicCasting: true,
    };
    expect(await get("getAllChannels")).toEqual({ channels: [channel] });
    expect(await get("getChannelDetails", { channelId })).toEqual({ channel });
    expect(await get("getUserFollowedChannels", { fid: 3 })).toEqual({ channels: [{ ...channel, followedAt: aTime }] });
    expect(await get("getChannelFollowers", { channelId })).toEqual({ users: [{ fid: 3, followedAt: aTime }] });
    expect(await get("checkUserChannelFollowStatus", { channelId, fid: 3 })).toEqual({
      following: true,
      followedAt: aTime,
    });
    expect(await get("checkUserChannelFollowStatus", { channelId, fid: 4 })).toEqual({ following: false });
    expect(await get("getChannelMembers", { channelId })).toEqual({
      members: [3, 2].map((fid) => ({ fid, memberAt: aTime })),
    });

    await send("moderateCast", ada, { castHash, action: "hide" });
    expect(await get("getChannelModeratedCasts", { channelId })).toEqual({
      moderationActions: [{ castHash, channelId, action: "hide", moderatedAt: aTime }],
    });
    await send("banUserFromChannel", ada, { channelId, banFid: 4 });
    expect(await get("getChannelBannedUsers", { channelId })).toEqual({
      bannedUsers: [{ fid: 4, channelId, bannedAt: aTime }],
    });
    await send("unbanUserFromChannel", ada, { channelId, banFid: 4 });
    expect(await get("getChannelRestrictedUsers", { channelId })).toEqual({
      restrictedUsers: [{ fid: 4, channelId, restrictedAt: aTime }],
    });
    await send("unpinCastFromChannel", ada, { channelId });
    await send("removeChannelInvite", owner, { channelId, removeFid: 3, role: "admin" });
    expect(await get("getChannelDetails", { channelId })).toEqual({
      channel: { ...channel, moderatorFids: [2], pinnedCastHash: undefined },
    });

    await send("blockUser", ada, { blockFid: 4 });
    expect(await get("getBlockedUsers")).toEqual({
      blockedUsers: [{ blockerFid: 3, blockedFid: 4, createdAt: aTime }],
    });
    await send("unblockUser", ada, { unblockFid: 4 });
    expect(await get("getBlockedUsers")).toEqual({ blockedUsers: [] });

    const account = { fid: 3, platformId: "77", platformUsername: "on_x" };
    for (const platform of ["x", "github"])
      await app.must(operator, "PUT /operator/account-verifications", { ...account, platform });
    expect(await get("getAccountVerifications", { fid: 3 })).toEqual({
      verifications: [{ ...account, platform: "x", verifiedAt: aTime }],
    });
    const imageUrl = "https://a.example/i";
    for (const [n, userCount, featured] of [
      [1, 5, 0],
      [2, 9, 1],
      [3, 1, 2],
    ]) {
      await app.must(operator, "PUT /operator/actions", actionAt(n, { userCount }));
      await app.must(operator, "PUT /operator/composer-actions", actionAt(n, { imageUrl, userCount, featured }));
    }
    expect(await get("getDiscoverableActions", { list: "top", limit: 2 })).toEqual({
      actions: [actionAt(2), actionAt(1)],
    });
    expect(await get("getDiscoverableComposerActions", { list: "featured" })).toEqual({
      actions: [3, 2].map((n) => actionAt(n, { imageUrl })),
    });
    await app.must(operator, "DELETE /operator/composer-actions", actionAt(1));
    expect((await app.pages("/v2/discover-composer-actions?list=top&limit=1")).flat().map(({ name }) => name)).toEqual([
      "Action 2",
      "Action 3",
    ]);
    expect(used.size).toBe(26);
  });

  test("lists run newest first, page without a gap or a repeat, and filter", async () => {
    const [channelId, otherId] = [await app.create(owner), await app.create(owner)];
    const fidsOf = (pages) => pages.map((page) => page.map(({ fid }) => fid));
    for (const user of [bob, ada, dee, cy, bob])
      await app.must(user, "POST /fc/channel-follows", { channelKey: channelId });
    const path = `/v1/channel-followers?channelId=${channelId}`;
    expect(fidsOf(await app.pages(`${path}&limit=2`))).toEqual([
      [5, 6],
      [3, 4],
    ]);
    const { next } = await app.send(undefined, `GET ${path}&limit=3`);
    await app.must(owner, "POST /fc/channel-follows", { channelId });
    await app.must(ada, "DELETE /fc/channel-follows", { channelId });
    expect((await app.read(`${path}&cursor=${next.cursor}`)).users).toMatchObject([{ fid: 4 }]);

    await app.must(cy, "POST /fc/channel-follows", { channelId: otherId });
    expect((await app.pages("/v1/user-following-channels?fid=5&limit=1")).flat()).toMatchObject([
      { id: otherId },
      { id: channelId, followerCount: 4 },
    ]);
    await Promise.all(
      range(101, 1000).map((banFid) => app.must(owner, "POST /fc/channel-bans", { channelId, banFid })),
    );
    await app.must(owner, "POST /fc/channel-bans", { channelId: otherId, banFid: 1000 });
    const bans = fidsOf(await app.pages(`/fc/channel-bans?channelId=${channelId}`));
    expect([bans.map(({ length }) => length), bans.flat().sort()]).toEqual([[100, 1], range(101, 1000)]);
    expect((await app.read("/fc/channel-bans?fid=1000")).bannedUsers).toMatchObject([
      { channelId: otherId },
      { channelId },
    ]);
    for (const user of [ada, bob]) await app.must(user, "POST /fc/blocked-users", { blockFid: 999 });
    expect((await app.read("/fc/blocked-users?blockerFid=3")).blockedUsers).toMatchObject([{ blockerFid: 3 }]);
  });

  test("an edit changes what it names, and null clears", async () => {
    const channelId = await app.create(owner, {
      description: "by ",
      descriptionMentions: [1],
      descriptionMentionsPositions: [3],
      imageUrl: "https://a.example",
    });
    const { channel } = await app.must(owner, "PATCH /fc/channels", {
      channelId,
      description: "Anew",
      imageUrl: null,
      publicCasting: false,
    });
    expect(channel).toMatchObject({
      name: channelId,
      description: "Anew",
      descriptionMentions: [],
      descriptionMentionsPositions: [],
      publicCasting: false,
    });
    expect(channel).not.toHaveProperty("imageUrl");
    const replies = await Promise.all(
      [ada, bob, cy, dee].map((user) => app.send(user, "POST /fc/channels", { channelId: "race" })),
    );
    expect(replies.map(({ http }) => http).sort()).toEqual([200, 400, 400, 400]);
  });

  test("the feed applies hiding, bans, blocks, pins and members-only casting", async () => {
    const channelId = await app.create(owner);
    await app.admit(owner, channelId, ada, bob);
    const staff = (route, body) => app.must(owner, route, { channelId, ...body });
    const pages = async (query = "", viewer?) =>
      (await app.pages(`/fc/channel-casts?channelId=${channelId}${query}`, viewer)).map((page) =>
        page.map(({ text, pinned, belowFold }) => `${text}${pinned ? "!" : ""}${belowFold ? "_" : ""}`).join(" "),
      );
    const a = await app.cast(ada, channelId, "a");
    const b = await app.cast(bob, channelId, "b");
    await app.cast(cy, channelId, "c");
    await app.cast(dee, channelId, "quote", { embeds: [{ castId: a.id }] });
    await app.cast(dee, channelId, "mention", { mentions: [ada.fid], mentionsPositions: [0] });
    const replies = [];
    for (const user of [bob, cy, dee]) replies.push(await app.cast(user, a, `r${user.fid}`));
    await app.cast(ada, replies[1], "deep");
    const under = ({ hash }) => pages(`&parentHash=${hash}`);
    expect([await pages(), await under(a)]).toEqual([["mention quote c b a"], ["r4 r5 r6"]]);

    await app.must(ada, "POST /fc/blocked-users", { blockFid: dee.fid });
    await app.must(dee, "POST /fc/blocked-users", { blockFid: bob.fid });
    expect([await pages(), await under(a), await pages("", dee)]).toEqual([["c b a"], ["r4 r5"], ["c a"]]);
    await staff("PUT /fc/pinned-casts", { castHash: b.hash });
    expect([await pages("&limit=2"), await pages("&limit=1")]).toEqual([
      ["b! c", "a"],
      ["b!", "c", "a"],
    ]);
    await staff("POST /fc/channel-bans", { banFid: cy.fid });
    expect([await pages(), await under(a), await under(replies[1])]).toEqual([["b! a"], ["r4"], [""]]);
    await staff("DELETE /fc/channel-bans", { unbanFid: cy.fid });
    expect([await pages(), await under(a), await under(replies[1])]).toEqual([["b! c a"], ["r4 r5_"], ["deep"]]);
    await staff("PATCH /fc/channels", { publicCasting: false });
    expect([await pages(), await under(a)]).toEqual([["b! a"], ["r4 r5_"]]);
    for (const { hash } of [b, replies[0]]) await staff("POST /fc/moderated-casts", { castHash: hash, action: "hide" });
    expect([await pages(), await under(a)]).toEqual([["a"], ["r5_"]]);
    await staff("POST /fc/moderated-casts", { castHash: b.hash, action: "unhide" });
    expect(await pages()).toEqual(["b! a"]);
    expect(
      (await app.read(`/fc/moderated-casts?channelId=${channelId}`)).moderationActions.map(({ action }) => action),
    ).toEqual(["unhide", "hide", "hide"]);
    await staff("PUT /fc/pinned-casts", { castHash: replies[1].hash });
    expect(await pages()).toEqual(["r5!_ b a"]);
    await staff("POST /fc/moderated-casts", { castHash: a.hash, action: "hide" });
    expect(await pages()).toEqual(["b"]);
  });

  test("a pin is announced once, to those who followed by then, and outlives its cast", async () => {
    const channelId = await app.create(owner);
    const [first, second] = [await app.cast(ada, channelId), await app.cast(ada, channelId)];
    const pin = async () => (await app.read(`/v1/channel?channelId=${channelId}`)).channel.pinnedCastHash;
    await app.must(cy, "POST /fc/channel-follows", { channelId });
    for (const _ of range(2))
      await app.must(owner, "PUT /fc/pinned-casts", { castHash: first.hash, notifyChannelFollowers: true });
    app.clock.aheadSeconds++;
    await app.must(dee, "POST /fc/channel-follows", { channelId });
    await app.must(owner, "DELETE /fc/pinned-casts", { castHash: second.hash });
    expect(await pin()).toBe(first.hash);
    await app.remove(ada, first);
    await app.must(owner, "DELETE /fc/pinned-casts", { castHash: first.hash });
    expect(await pin()).toBeUndefined();
    const announcement = {
      type: "channel-pinned-cast",
      channelId,
      castHash: first.hash,
      pinnedByFid: 2,
      createdAt: aTime,
    };
    expect(await Promise.all([cy, dee].map((user) => app.must(user, "GET /fc/notifications")))).toEqual([
      { notifications: [announcement] },
      { notifications: [] },
    ]);
    expect((await app.send(undefined, "GET /fc/notifications")).http).toBe(401);
  });

  test("a bad cursor, an unknown channel or cast and a malformed token each get their status", async () => {
    const channelId = await app.create(owner);
    const statusOf = async (...args) => {
      const { http, errors } = await app.send(...args);
      return errors ? `${http} ${errors[0].field}` : http;
    };
    const encoded = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
    const reads = pinnedUnder("service channels").filter((route) => /^GET \/(?!healthz|metrics)/.test(route));
    const [unpaged, channelless] = [
      /all-channels|\/channel$|user-channel$|bots/,
      /all-channels|following|blocked|verifications|discover|notifications|bots/,
    ];
    for (const route of reads) {
      const ask = (query) =>
        statusOf(ada, `${route}?${new URLSearchParams({ channelId, fid: "1", list: "top", ...query })}`);
      expect(await ask({}), route).toBe(200);
      const cursors = ["x", encoded({ page: 1, limit: 100 }), encoded([1e99, 1]), encoded(["1", 1]), "\0"];
      const wrong = [
        ...(unpaged.test(route)
          ? []
          : [
              ...cursors.map((cursor) => [{ cursor }, "400 cursor"]),
              ...["0", "1001", "x"].map((limit) => [{ limit }, "400 limit"]),
            ]),
        ...(channelless.test(route)
          ? []
          : ["absent", "\0", "' or ''='"].map((id) => [{ channelId: id }, "404 channelId"])),
      ];
      expect(await Promise.all(wrong.map(([query]) => ask(query))), route).toEqual(wrong.map(([, status]) => status));
    }

    const root = await app.cast(ada, channelId);
    const [orphan, loose] = [await app.cast(ada, root), await app.cast(ada, undefined)];
    const odd = await app.cast(ada, undefined, "", { parentUrl: "a\0" });
    await app.remove(ada, root);
    const writes = [
      ...[root, orphan, loose, odd].map(({ hash }) => ["PUT /fc/pinned-casts", { castHash: hash }, "404 castHash"]),
      ["POST /fc/moderated-casts", { castHash: "0x12", action: "hide" }, "400 castHash"],
      ["DELETE /fc/pinned-casts", {}, "400 undefined"],
      ["DELETE /fc/pinned-casts", { channelId, castHash: root.hash }, "400 undefined"],
      ["POST /fc/channel-follows", { channelId: "\0" }, "404 channelId"],
      ["POST /fc/channel-follows", "{", "400 undefined"],
      ["POST /fc/channel-joins", { inviteCode: "\0" }, "404 inviteCode"],
      ["POST /fc/channel-invites", { channelId, inviteFid: 3, role: "owner" }, "400 role"],
      ["POST /fc/channel-bans", { channelId, banFid: 2 ** 53 }, "400 banFid"],
      ["POST /fc/channels", { channelId: "Upper" }, "400 channelId"],
      ["POST /fc/channels", { channelId: "new", url: "https://warpcast.com/~/channel/other" }, "400 url"],
      ["PATCH /fc/channels", { channelId, imageUrl: "javascript:alert(1)" }, "400 imageUrl"],
      [
        "PATCH /fc/channels",
        { channelId, description: "é", descriptionMentions: [1], descriptionMentionsPositions: [1] },
        "400 descriptionMentionsPositions",
      ],
    ];
    for (const [route, body, status] of writes)
      expect(await statusOf(owner, route, body), JSON.stringify(body)).toBe(status);

    const key = ed25519Key(fromHex(ada.signerKey));
    const header = { fid: ada.fid, type: "app_key", key: key.publicKey.toString("hex") };
    function tokenWith(changes, payload = { exp: now() + 300 }) {
      const signed = `${encoded(changes && { ...header, ...changes })}.${encoded(payload)}`;
      return `${signed}.${key.sign(Buffer.from(signed)).toString("base64url")}`;
    }
    const good = tokenWith({});
    const headers = [null, { type: "custody" }, { fid: 0 }, { fid: 2 ** 40 }, { fid: 1.5 }, { key: "0x12" }];
    const payloads = [null, {}, { exp: "9" }, { exp: now() - 1 }, { exp: Date.now() }];
    const tokens = [
      "",
      "a.b.c",
      `${good}.x`,
      good.replace(/\..*\./, `.${encoded({ exp: now() + 400 })}.`),
      ...headers.map((each) => tokenWith(each)),
      ...payloads.map((each) => tokenWith({}, each)),
    ];
    const statuses = await Promise.all(
      [good, ...tokens].map((token) => statusOf(token, "POST /fc/channel-follows", { channelId })),
    );
    expect(statuses).toEqual([200, ...tokens.map(() => "401 undefined")]);
  });

  test("with the hub down, a write is a 503 and the lists still answer", async () => {
    const line = await cuttable(devnet.hubs[0].grpc);
    const apart = await startChannelApp(devnet, { ...(await newLocation()), hub: line.address });
    onTestFinished(apart.stop);
    const channelId = await apart.create(owner);
    line.setCut(true);
    expect(await apart.send(ada, "POST /fc/channel-follows", { channelId })).toEqual({
      http: 503,
      errors: [{ message: "the hub is unavailable; try again" }],
    });
    expect((await apart.read(`/v1/channel?channelId=${channelId}`)).channel.followerCount).toBe(0);
  });
});
