import { randomBytes, randomUUID } from "node:crypto";
import * as sdk from "@farcaster/hub-nodejs";
import { startSigners } from "@lyman/api";
import { ApiKeys } from "@lyman/api/api-keys";
import { SCHEMA } from "@lyman/api/internal/store/schema.ts";
import { fromHex, toHex } from "@lyman/common";
import { ed25519Key } from "@lyman/protocol";
import { Sql } from "@lyman/sql";
import { ok, outcome, range, sdkClient } from "@lyman/testing/fixtures";
import { keepingLogger } from "@lyman/testing/keeping-logger";
import { signKeyRequest } from "@lyman/testing/key-request";
import { startChain } from "@lyman/testing/other-chains";
import { keyGateway, Wallet } from "@lyman/testing/wallet";
import { startDevnet } from "lyman/devnet";
import { createTestClient, http, keccak256, parseEther } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { neynarClient, pendingSigner, rejectionOf, tokenOf } from "./signer-app.ts";
import { call, cuttable, LISTENING, now, onBothEngines } from "./support.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 6 });
afterAll(() => devnet.stop());

const chain = createTestClient({ mode: "anvil", transport: http(devnet.chain.url) });
const relayerKey = generatePrivateKey();
await chain.setBalance({ address: privateKeyToAccount(relayerKey).address, value: parseEther("100") });
const SECRET = generatePrivateKey();
const [app, sponsor] = devnet.accounts;
const walletOf = ({ fid }) => new Wallet(devnet, fid - 1);
const newKey = () => toHex(ed25519Key(randomBytes(32)).publicKey);
const bytesOf = (hash) => new Uint8Array(fromHex(hash));

onBothEngines((newLocation, postgres) => {
  // Each engine has users of its own, because they share the hub.
  const [user, other] = devnet.accounts.slice(postgres ? 4 : 2);
  const logger = keepingLogger();
  let [location, apiKey, instances, neynar, signerUuid] = [];

  async function start(config = {}, clock = Date.now) {
    const links = { hub: devnet.hubs[0].grpc, l2RpcUrl: devnet.chain.url, relayerKey };
    const { url, stop } = await startSigners(
      { ...LISTENING, ...links, secret: SECRET, ...location, ...config },
      logger,
      clock,
    );
    const requests = (method, route, body?) => call(method, `${url}/v2/signed-key-request${route}`, body);
    return { url, stop, requests, neynar: neynarClient(url, config.apiKey ?? apiKey) };
  }

  /** For one test, on a database of its own. */
  async function startApart(config = {}, clock?) {
    const own = { databaseUrl: undefined, ...(config.dataDir ? {} : await newLocation()), ...config };
    own.apiKey ??= (await ApiKeys.with(own, true, (keys) => keys.issue("app", false))).apiKey;
    const service = await start(own, clock);
    onTestFinished(service.stop);
    return { ...service, config: own };
  }

  /** As a user's wallet does it, through the endpoints. */
  async function consent({ requests }, action, link, by = user) {
    const token = tokenOf(link);
    const { result } = await requests("GET", `/permit?token=${token}&action=${action}&address=${by.custodyAddress}`);
    const signature = await privateKeyToAccount(by.custodyKey).signTypedData(result.permit.typedData);
    return { token, userFid: result.userFid, deadline: result.permit.deadline, signature };
  }

  const act = async (service, action, link, by?) =>
    service.requests("POST", `/${action}`, await consent(service, action, link, by));
  const untilStatus = ({ neynar: client }, { signer_uuid }, status) =>
    vi.waitUntil(async () => (await client.lookupSigner({ signerUuid: signer_uuid })).status === status, {
      timeout: 60_000,
      interval: 25,
    });

  async function approvedSigner(service) {
    const signer = await pendingSigner(service.neynar, app);
    expect((await act(service, "approve", signer.signer_approval_url)).http).toBe(200);
    await untilStatus(service, signer, "approved");
    return signer;
  }

  beforeAll(async () => {
    location = await newLocation();
    ({ apiKey } = await ApiKeys.with(location, true, (keys) => keys.issue("app", false)));
    instances = await Promise.all(range(postgres ? 2 : 1).map(() => start()));
    [{ neynar }] = instances;
    signerUuid = (await approvedSigner(instances.at(-1))).signer_uuid;
  });
  afterAll(() => Promise.all(instances.map(({ stop }) => stop())));

  const spread = (n) => instances[n % instances.length];
  const castOn = async (hub, { cast }) =>
    (await ok(hub.getCast({ fid: user.fid, hash: bytesOf(cast.hash) }))).data.castAddBody;

  test("a signer goes from generated to revoked, and writes only in between", async () => {
    const generated = await neynar.createSigner();
    const own = { signerUuid: generated.signer_uuid };
    expect(generated).toEqual({
      object: "signer",
      signer_uuid: expect.stringMatching(/^[\da-f-]{36}$/),
      public_key: expect.stringMatching(/^0x[\da-f]{64}$/),
      status: "generated",
      permissions: ["WRITE_ALL"],
    });
    const write = () => rejectionOf(neynar.publishCast({ ...own, text: "Now?" }));
    expect(await write()).toMatchObject({ http: 403, property: "signer_uuid" });

    const register = async () =>
      neynar.registerSignedKey({ ...own, appFid: app.fid, ...(await signKeyRequest(app, generated.public_key)) });
    const pending = await register();
    const link = pending.signer_approval_url;
    expect(pending).toEqual({
      ...generated,
      status: "pending_approval",
      signer_approval_url: link,
      approval_url: link,
    });
    expect(await register()).toEqual(pending);
    expect(await write()).toMatchObject({ http: 403 });
    expect((await spread(0).requests("POST", "/revoke", { token: tokenOf(link) })).http).toBe(409);

    await act(spread(1), "approve", link);
    await untilStatus(spread(0), pending, "approved");
    expect(await write()).toBe("none");
    expect(await rejectionOf(register())).toMatchObject({ http: 400, code: "SignerAlreadyApproved" });

    const permit = await consent(spread(1), "revoke", link);
    const unsigned = await spread(1).requests("POST", "/revoke", { token: permit.token });
    expect(unsigned).toMatchObject({ http: 400, errors: [{ field: "signature" }] });
    await spread(1).requests("POST", "/revoke", permit);
    expect(await write()).toMatchObject({ http: 403 });
    await untilStatus(spread(0), pending, "revoked");
    expect(await neynar.lookupSigner(own)).toEqual({ ...pending, status: "revoked", fid: user.fid });
    expect((await spread(0).requests("POST", "/revoke", permit)).result.signedKeyRequest.state).toBe("revoked");
    expect((await spread(0).requests("POST", "/approve", permit)).http).toBe(409);
  });

  test("casts: mentions, embeds, replies, channels, long ones and deletes", async () => {
    const hub = sdkClient(devnet.hubs[0].grpc);
    const text = `👋 @USER1 and @nobody, said @user2\0`;
    const posted = await neynar.publishCast({ signerUuid, text });
    expect(posted).toEqual({
      success: true,
      cast: { hash: expect.stringMatching(/^0x[\da-f]{40}$/), author: { fid: user.fid }, text },
    });
    expect(await castOn(hub, posted)).toMatchObject({
      text: "👋  and @nobody, said \0",
      mentions: [1, 2],
      mentionsPositions: [5, 24],
    });

    const { hash } = posted.cast;
    const id = { fid: user.fid, hash: fromHex(hash) };
    const bodies = [
      [
        {
          embeds: [
            { url: "https://a.example" },
            { cast_id: { fid: user.fid, hash } },
            { castId: { fid: user.fid, hash } },
          ],
        },
        { embeds: [{ url: "https://a.example" }, { castId: id }, { castId: id }] },
      ],
      [
        { text: "a reply", parent: hash, channelId: "ignored" },
        { parentCastId: id, parentUrl: undefined },
      ],
      [{ text: "early", parent: `0x${"ab".repeat(20)}`, parentAuthorFid: 7 }, { parentCastId: { fid: 7 } }],
      [{ text: "under", parent: "chain://eip155:1/erc721:0x1" }, { parentUrl: "chain://eip155:1/erc721:0x1" }],
      [{ text: "in", channelId: "dev" }, { parentUrl: "https://warpcast.com/~/channel/dev" }],
      [{ text: `${"x".repeat(319)} @user1` }, { type: sdk.CastType.CAST }],
      [{ text: "é".repeat(161) }, { type: sdk.CastType.LONG_CAST }],
    ];
    for (const [sent, stored] of bodies)
      expect(await castOn(hub, await neynar.publishCast({ signerUuid, ...sent }))).toMatchObject(stored);

    for (const _ of range(2))
      expect(await neynar.deleteCast({ signerUuid, targetHash: hash })).toEqual({ success: true });
    expect(await outcome(hub.getCast(id))).toBe("not_found");
    const again = await Promise.all(range(2).map((n) => spread(n).neynar.publishCast({ signerUuid, text })));
    expect(new Set([hash, ...again.map(({ cast }) => cast.hash)]).size).toBe(3);
    const [theirs] = (await ok(hub.getCastsByFid({ fid: 1 }))).messages;
    expect(await rejectionOf(neynar.deleteCast({ signerUuid, targetHash: toHex(theirs.hash) }))).toMatchObject({
      http: 400,
      property: "target_hash",
    });
  });

  test("the last of quick changes of mind counts, whichever instance takes it", async () => {
    const hub = sdkClient(devnet.hubs[0].grpc);
    const { cast } = await neynar.publishCast({ signerUuid, text: "Likeable" });
    const like = { signerUuid, reactionType: "like", target: cast.hash };
    const follow = { signerUuid, targetFids: [1] };
    const state = async () => [
      await outcome(
        hub.getReaction({ fid: user.fid, reactionType: 1, targetCastId: { fid: user.fid, hash: bytesOf(cast.hash) } }),
      ),
      await outcome(hub.getLink({ fid: user.fid, linkType: "follow", targetFid: 1 })),
      (await ok(hub.getUserData({ fid: user.fid, userDataType: sdk.UserDataType.BIO }))).data.userDataBody.value,
    ];
    for (const n of range(7)) {
      const [client, isOn] = [spread(n).neynar, n % 2 === 1];
      await (isOn ? client.publishReaction(like) : client.deleteReaction(like));
      await (isOn ? client.followUser(follow) : client.unfollowUser(follow));
      await client.updateUser({ signerUuid, bio: `take ${n}` });
      expect(await state()).toEqual([...Array(2).fill(isOn ? "ok" : "not_found"), `take ${n}`]);
    }

    // Another app of the user's has just written, with a clock that is a little ahead.
    const [body, timestamp] = [{ type: 2, targetUrl: "https://b.example" }, sdk.getFarcasterTime().value + 20];
    const signer = new sdk.NobleEd25519Signer(fromHex(user.signerKey));
    await ok(
      hub.submitMessage(await ok(sdk.makeReactionRemove(body, { fid: user.fid, network: 3, timestamp }, signer))),
    );
    expect(await neynar.publishReaction({ signerUuid, reactionType: "recast", target: body.targetUrl })).toEqual({
      success: true,
    });
    expect(await outcome(hub.getReaction({ fid: user.fid, reactionType: 2, targetUrl: body.targetUrl }))).toBe("ok");

    // Too far ahead to overtake.
    const options = { fid: user.fid, network: 3, timestamp: timestamp + 500 };
    await ok(hub.submitMessage(await ok(sdk.makeLinkRemove({ type: "follow", targetFid: 77 }, options, signer))));
    const followBoth = () =>
      call(
        "POST",
        `${spread(0).url}/v2/farcaster/user/follow`,
        { signer_uuid: signerUuid, target_fids: [1, 77], idem: "partly" },
        { "x-api-key": apiKey },
      );
    const partly = await followBoth();
    expect(partly).toMatchObject({ http: 200, success: false, details: [{ success: true }, { success: false }] });
    await neynar.unfollowUser(follow);
    expect([await followBoth(), (await state())[1]]).toEqual([partly, "not_found"]);
  });

  test("follows and the profile, which is written whole or not at all", async () => {
    const hub = sdkClient(devnet.hubs[0].grpc);
    const { success, details } = await neynar.followUser({ signerUuid, targetFids: [2, other.fid, 2] });
    const links = await Promise.all(
      [2, other.fid].map((targetFid) => ok(hub.getLink({ fid: user.fid, linkType: "follow", targetFid }))),
    );
    expect([success, details]).toEqual([
      true,
      links.map(({ hash, data }) => ({ success: true, target_fid: data.linkBody.targetFid, hash: toHex(hash) })),
    ]);

    const profile = async () =>
      Object.fromEntries(
        (await ok(hub.getUserDataByFid({ fid: user.fid }))).messages.map(({ data: { userDataBody } }) => [
          userDataBody.type,
          userDataBody.value,
        ]),
      );
    const fields = {
      pfpUrl: "https://a.example/p.png",
      displayName: "Shown",
      bio: "",
      url: "https://a.example",
      username: user.username,
    };
    const more = {
      location: { latitude: -0.001, longitude: 13.405 },
      verifiedAccounts: { x: "on_x", github: "on-github" },
    };
    expect(await neynar.updateUser({ signerUuid, ...fields, ...more })).toEqual({ success: true });
    const stored = {
      1: fields.pfpUrl,
      2: "Shown",
      3: "",
      5: fields.url,
      6: user.username,
      7: "geo:0.00,13.40",
      8: "on_x",
      9: "on-github",
    };
    expect(await profile()).toEqual(stored);
    const rejected = [
      ["username", { username: other.username }, /belongs to fid/],
      ["banner", { banner: "https://a.example/b.png" }, /needs Pro/],
      ["primary_eth_address", { primaryEthAddress: app.custodyAddress.toLowerCase() }, /has not verified/],
      ["verified_accounts.x", { verifiedAccounts: { x: "no spaces" } }, /doesn't match/],
    ];
    for (const [property, wrong, reason] of rejected) {
      const rejection = await rejectionOf(neynar.updateUser({ signerUuid, displayName: "Changed", ...wrong }));
      expect(rejection).toMatchObject({ http: 400, property, message: expect.stringMatching(reason) });
    }
    const ahead = { fid: user.fid, network: 3, timestamp: sdk.getFarcasterTime().value + 500 };
    await ok(
      hub.submitMessage(
        await ok(
          sdk.makeUserDataAdd(
            { type: 5, value: fields.url },
            ahead,
            new sdk.NobleEd25519Signer(fromHex(user.signerKey)),
          ),
        ),
      ),
    );
    expect(await rejectionOf(neynar.updateUser({ signerUuid, displayName: "Changed", url: "" }))).toMatchObject({
      http: 429,
    });
    expect(await profile()).toEqual(stored);
    const found = await neynar.lookupUserByCustodyAddress({ custodyAddress: user.custodyAddress });
    const { messages: following } = await ok(hub.getLinksByFid({ fid: user.fid }));
    expect(found.user).toMatchObject({
      object: "user",
      fid: user.fid,
      username: user.username,
      display_name: "Shown",
      follower_count: 0,
      following_count: following.length,
    });
  });

  test("a repeated idem returns the first answer, and writes nothing", async () => {
    const hub = sdkClient(devnet.hubs[0].grpc);
    const replies = await Promise.all(
      range(8).map((n) => spread(n).neynar.publishCast({ signerUuid, text: `once ${n}`, idem: "a\0" })),
    );
    expect(replies).toEqual(Array(8).fill(replies[0]));
    const { messages } = await ok(hub.getCastsByFid({ fid: user.fid }));
    expect(
      messages.filter(({ data }) => data.castAddBody.text.startsWith("once")).map(({ hash }) => toHex(hash)),
    ).toEqual([replies[0].cast.hash]);

    const like = { signerUuid, reactionType: "like", target: "https://c.example", idem: "a\0" };
    for (const send of ["publishReaction", "deleteReaction", "publishReaction"]) await neynar[send](like);
    expect(await outcome(hub.getReaction({ fid: user.fid, reactionType: 1, targetUrl: like.target }))).toBe(
      "not_found",
    );

    // A rejected write does not use up its idempotency key.
    expect(await rejectionOf(neynar.publishCast({ signerUuid, text: "x".repeat(1025), idem: "b" }))).toMatchObject({
      http: 400,
      property: "text",
      message: expect.stringMatching(/needs Pro/),
    });
    expect((await neynar.publishCast({ signerUuid, text: "Shorter", idem: "b" })).cast.text).toBe("Shorter");
  });

  test("an app sees only its own signers, and only while its key holds", async () => {
    const manage = (work) => ApiKeys.with(location, false, work);
    const issued = await manage((keys) => keys.issue("rival", false));
    const rival = neynarClient(instances[0].url, issued.apiKey);
    const key = newKey();
    await neynar.registerSignedKeyForDeveloperManagedSigner({
      publicKey: key,
      appFid: app.fid,
      ...(await signKeyRequest(app, key)),
    });
    const attempts = (uuid) => [
      rival.lookupSigner({ signerUuid: uuid }),
      rival.publishCast({ signerUuid: uuid, text: "Mine", idem: "b" }),
      rival.registerSignedKey({ signerUuid: uuid, appFid: 1, deadline: 1, signature: "0x" }),
      rival.lookupDeveloperManagedSigner({ publicKey: uuid === signerUuid ? key : newKey() }),
    ];
    const rejections = await Promise.all(attempts(signerUuid).map(rejectionOf));
    expect(rejections).toEqual(await Promise.all(attempts(randomUUID()).map(rejectionOf)));
    expect(rejections.map(({ http }) => http)).toEqual([404, 404, 404, 404]);

    const theirs = { signerUuid: (await rival.createSigner()).signer_uuid };
    await expect(manage((keys) => keys.issue("rival", false))).rejects.toThrow("rival exists");
    const successor = neynarClient(instances[0].url, (await manage((keys) => keys.issue("rival", true))).apiKey);
    await manage((keys) => keys.revoke(issued.id));
    expect(await rejectionOf(rival.lookupSigner(theirs))).toMatchObject({
      http: 401,
      message: "x-api-key is unknown, or revoked",
    });
    expect(await rejectionOf(successor.lookupSigner(theirs))).toBe("none");
    expect(await call("POST", `${instances[0].url}/v2/farcaster/signer`, "{")).toMatchObject({
      http: 401,
      message: "x-api-key is required",
    });
  });

  test("a developer-managed key, added and removed by the user's own transactions, relays messages", async () => {
    const privateKey = randomBytes(32);
    const publicKey = toHex(ed25519Key(privateKey).publicKey);
    const { deadline, signature } = await signKeyRequest(app, publicKey);
    const pending = await neynar.registerSignedKeyForDeveloperManagedSigner({
      publicKey,
      appFid: app.fid,
      deadline,
      signature,
      sponsor: { sponsored_by_neynar: true, fid: 0 },
    });
    expect(pending).toMatchObject({
      public_key: publicKey,
      status: "pending_approval",
      signer_approval_url: expect.any(String),
    });
    const state = () => neynar.lookupDeveloperManagedSigner({ publicKey });

    // A stranger's adding it in their own name does not count.
    await walletOf(other).addKey(fromHex(publicKey));
    await walletOf(user).write(keyGateway, "add", [
      1,
      publicKey,
      1,
      await walletOf(app).keyRequest(fromHex(publicKey)),
    ]);
    await expect.poll(state).toEqual({ ...pending, status: "approved", fid: user.fid });

    const message = await ok(
      sdk.makeCastAdd(
        sdk.CastAddBody.create({ text: "Relayed" }),
        { fid: user.fid, network: 3 },
        new sdk.NobleEd25519Signer(privateKey),
      ),
    );
    const body = sdk.Message.toJSON(message);
    for (const _ of range(2)) expect(await neynar.publishMessageToFarcaster({ body })).toEqual(body);
    expect(await castOn(sdkClient(devnet.hubs[0].grpc), { cast: { hash: toHex(message.hash) } })).toMatchObject({
      text: "Relayed",
    });
    await walletOf(user).removeKey(fromHex(publicKey));
    await expect.poll(async () => (await state()).status).toBe("revoked");
    expect(await rejectionOf(neynar.publishMessageToFarcaster({ body }))).toMatchObject({
      http: 403,
      code: "bad_request.unknown_signer",
    });
  });

  test("a signed key request is pending, approved and then completed, by one user and one transaction", async () => {
    const [key, { requests }] = [newKey(), spread(0)];
    const signed = await signKeyRequest(app, key);
    const sponsorship = {
      sponsorFid: sponsor.fid,
      signature: await privateKeyToAccount(sponsor.custodyKey).signMessage({ message: { raw: signed.signature } }),
    };
    const body = { key, requestFid: `${app.fid}`, ...signed, sponsorship, redirectUrl: "myapp://back" };
    const { signedKeyRequest: created } = (await requests("POST", "s", body)).result;
    const { token, deeplinkUrl } = created;
    expect(created).toEqual({
      token: expect.stringMatching(/^0x[\da-f]{24}$/),
      deeplinkUrl,
      key,
      state: "pending",
      requestFid: 1,
      isSponsored: true,
    });
    expect((await requests("POST", "", { ...body, redirectUrl: "evil://back" })).result.signedKeyRequest).toEqual(
      created,
    );
    const details = {
      app: { fid: 1, username: "user1" },
      sponsor: { fid: 2 },
      redirectUrl: "myapp://back",
      paysGas: true,
    };
    expect((await requests("GET", `/details?token=${token}`)).result).toMatchObject(details);

    const [mine, theirs] = [
      await consent(spread(0), "approve", deeplinkUrl),
      await consent(spread(0), "approve", deeplinkUrl, other),
    ];
    for (const [field, wrong] of [
      ["signature", theirs.signature],
      ["signature", undefined],
      ["deadline", 1],
      ["userFid", 999],
    ])
      expect(await requests("POST", "/approve", { ...mine, [field]: wrong })).toMatchObject({
        http: 400,
        errors: [{ field }],
      });

    await chain.setAutomine(false);
    onTestFinished(() => chain.setAutomine(true));
    const replies = await Promise.all(range(4).map((n) => spread(n).requests("POST", "/approve", mine)));
    expect(replies.map(({ result }) => result.signedKeyRequest)).toMatchObject(
      Array(4).fill({ state: "approved", userFid: user.fid }),
    );
    expect(await chain.getTxpoolStatus()).toEqual({ pending: 1, queued: 0 });
    expect((await requests("POST", "/approve", theirs)).http).toBe(409);
    await chain.mine({ blocks: 3, interval: 0 });
    await expect
      .poll(async () => (await requests("GET", `?token=${token}`)).result.signedKeyRequest)
      .toEqual({ ...created, state: "completed", userFid: user.fid });
  });

  test("an approval that a reorg undoes can be given again", async () => {
    const signer = await pendingSigner(neynar, app);
    const id = await chain.snapshot();
    await act(spread(0), "approve", signer.signer_approval_url);
    await untilStatus(spread(0), signer, "approved");
    await chain.revert({ id });
    await chain.mine({ blocks: 6, interval: 0 });
    await untilStatus(spread(0), signer, "pending_approval");
    await act(spread(0), "approve", signer.signer_approval_url);
    await untilStatus(spread(0), signer, "approved");
  });

  test("the published vector is a request that the chain would take", async () => {
    const key = "0x8a88e3dd7409f195fd52db2d3cba5d72ca6709bf1d94121bf3748801b40f6f5c";
    const signature =
      "0x5b9fa96eba5eea21e9d33830fd0011d5764e6103d2125ac8d222360619bb4fd00782080c6672012501286c19eeee340b123922d59d7ed191fb20630762b2dd011c";
    const past = await startChain(10);
    await past.client.request({ method: "anvil_setTime", params: [1_700_000_000] });
    await new Wallet({ chain: past, mnemonic: devnet.mnemonic }, 0).register();
    const { requests } = await startApart({ l2RpcUrl: past.url }, () => 1_700_000_000_000);
    const { token } = (await requests("POST", "s", { key, requestFid: 1, deadline: 1_700_086_400, signature })).result
      .signedKeyRequest;
    const { result } = await requests("GET", `/permit?token=${token}&action=approve&address=${app.custodyAddress}`);
    expect(keccak256(result.permit.typedData.message.metadata)).toBe(
      "0x9844a997e3ef7cb7383d3e91d67a61efb44b0c58f036829072141296d86623ff",
    );
  });

  test("bad input names its field", async () => {
    const generated = await neynar.createSigner();
    const signed = {
      signer_uuid: generated.signer_uuid,
      app_fid: app.fid,
      ...(await signKeyRequest(app, generated.public_key)),
    };
    const [hash, like] = [`0x${"cd".repeat(20)}`, { reaction_type: "like", target: "https://d.example" }];
    const cases = [
      ["POST cast", { signer_uuid: "x\0" }, "signer_uuid"],
      ["POST cast", { signer_uuid: undefined }, "signer_uuid"],
      ...[undefined, 5, "\ud83d", "x".repeat(20_000)].map((text) => ["POST cast", { text }, "text"]),
      ["POST cast", { embeds: Array(5).fill({ url: "a:b" }) }, "embeds"],
      ["POST cast", { embeds: [{}] }, "embeds.0"],
      ["POST cast", { embeds: [{ cast_id: { fid: 1, hash: "0x1" } }] }, "embeds.0.cast_id.hash"],
      ...["0x12", "words", hash].map((parent) => ["POST cast", { text: "a", parent }, "parent"]),
      ["POST cast", { text: "a", channel_id: "../x" }, "channel_id"],
      ["POST cast", { text: "a", idem: 1 }, "idem"],
      ["DELETE cast", {}, "target_hash"],
      ["POST reaction", { ...like, reaction_type: "love" }, "reaction_type"],
      ["DELETE reaction", { ...like, target: hash }, "target"],
      ["POST reaction", { ...like, target_author_fid: 2 ** 32 }, "target_author_fid"],
      ...[[], range(101), 3].map((target_fids) => ["POST user/follow", { target_fids }, "target_fids"]),
      ["POST user/follow", { target_fids: [1, 0] }, "target_fids.1"],
      ["PATCH user", { display_name: "x".repeat(33) }, "display_name"],
      ["PATCH user", { location: { latitude: 91, longitude: 0 } }, "location.latitude"],
      ["PATCH user", {}, undefined],
      ...[{}, { hashScheme: "?" }, { data: 5, hash: 1 }].map((message) => ["POST message", message, undefined]),
      ["POST signer/signed_key", { ...signed, app_fid: 999 }, "app_fid"],
      ["POST signer/signed_key", { ...signed, deadline: now() - 1 }, "deadline"],
      ...[{ app_fid: 2 }, { deadline: 2 ** 52 }, { signature: "0x" }].map((wrong) => [
        "POST signer/signed_key",
        { ...signed, ...wrong },
        "signature",
      ]),
      ["POST signer/signed_key", { ...signed, redirect_url: " JavaScript:alert(1)" }, "redirect_url"],
      ["POST signer/signed_key", { ...signed, sponsor: { fid: 2 } }, "sponsor.signature"],
      ["POST signer/signed_key", { ...signed, sponsor: { fid: 2, signature: signed.signature } }, "sponsor.signature"],
    ];
    const send = (method, path, body?) =>
      call(method, `${instances[0].url}/v2/farcaster/${path}`, body, { "x-api-key": apiKey });
    for (const [route, body, property] of cases) {
      const { http, message, property: named } = await send(...route.split(" "), { signer_uuid: signerUuid, ...body });
      expect([http, named, message], `${route} ${JSON.stringify(body).slice(0, 99)}`).toEqual([
        400,
        property,
        expect.stringContaining(property ?? ""),
      ]);
    }
    expect((await neynar.lookupSigner({ signerUuid: generated.signer_uuid })).status).toBe("generated");
    expect(await send("POST", "channel/follow", { signer_uuid: signerUuid, channel_id: "a" })).toMatchObject({
      http: 501,
      message: expect.stringMatching("--channels-url"),
    });
    expect(await send("POST", "cast", "{")).toMatchObject({ http: 400, message: "the body is not JSON in UTF-8" });
    expect(await send("GET", `user/custody-address?custody_address=0x${"11".repeat(20)}`)).toMatchObject({
      http: 404,
      property: "custody_address",
    });
    expect(await spread(0).requests("GET", `?token=0x${"0".repeat(24)}`)).toMatchObject({
      http: 404,
      errors: [{ field: "token" }],
    });
    expect(await spread(0).requests("POST", "s", { key: "0x12" })).toEqual({
      http: 400,
      errors: [{ field: "key", message: "key must be 0x and 64 hex digits" }],
    });
  });

  test("with the hub or the chain down the answer is 503, and a retry does it once", async () => {
    const [hubLine, chainLine] = [await cuttable(devnet.hubs[0].grpc), await cuttable(devnet.chain.url)];
    const service = await startApart({ hub: hubLine.address, l2RpcUrl: chainLine.address });
    const signer = await pendingSigner(service.neynar, app);
    const permit = await consent(service, "approve", signer.signer_approval_url);
    chainLine.setCut(true);
    expect(await rejectionOf(pendingSigner(service.neynar, app))).toMatchObject({
      http: 503,
      message: "the chain is unavailable; try again",
    });
    expect((await service.requests("POST", "/approve", permit)).http).toBe(503);
    chainLine.setCut(false);
    await service.requests("POST", "/approve", permit);
    await untilStatus(service, signer, "approved");

    const own = { signerUuid: signer.signer_uuid };
    const write = () => rejectionOf(service.neynar.publishCast({ ...own, text: "Through an outage", idem: "c" }));
    hubLine.setCut(true);
    expect(await write()).toMatchObject({ http: 503, message: "the hub is unavailable; try again" });
    expect((await service.neynar.lookupSigner(own)).status).toBe("approved");
    hubLine.setCut(false);
    await expect.poll(write).toBe("none");
    await write();
    const { messages } = await ok(sdkClient(devnet.hubs[0].grpc).getCastsByFid({ fid: user.fid }));
    expect(messages.filter(({ data }) => data.castAddBody.text === "Through an outage")).toHaveLength(1);
  });

  test("a restart finds what happened meanwhile, and needs the same secret", async () => {
    const first = await startApart({ relayerKey: undefined });
    const signer = await pendingSigner(first.neynar, app);
    const link = signer.signer_approval_url;
    expect(await act(first, "approve", link)).toMatchObject({
      http: 400,
      errors: [{ message: expect.stringMatching(/pays no gas/) }],
    });
    const { result } = await first.requests(
      "GET",
      `/permit?token=${tokenOf(link)}&action=approve&address=${user.custodyAddress}`,
    );
    await first.stop();
    await walletOf(user).client.sendTransaction(result.permit.transaction);
    const hub = sdkClient(devnet.hubs[0].grpc);
    await expect
      .poll(() => outcome(hub.getOnChainSigner({ fid: user.fid, signer: bytesOf(signer.public_key) })))
      .toBe("ok");

    await expect(startApart({ ...first.config, secret: generatePrivateKey() })).rejects.toThrow(
      "encrypted under another secret",
    );
    await expect(startApart({ ...first.config, secret: undefined })).rejects.toThrow("LYMAN_SIGNERS_SECRET");
    const second = await startApart({ ...first.config, relayerKey, relayLimit: 1 });
    await untilStatus(second, signer, "approved");
    expect(await rejectionOf(second.neynar.publishCast({ signerUuid: signer.signer_uuid, text: "Back" }))).toBe("none");

    await approvedSigner(second);
    expect((await act(second, "revoke", link)).http).toBe(429);
    expect(await rejectionOf(second.neynar.publishCast({ signerUuid: signer.signer_uuid, text: "Still here" }))).toBe(
      "none",
    );
  });

  test("neither the database nor the log holds a private key, an API key or the secret", async () => {
    const sql = await Sql.open(location, SCHEMA);
    onTestFinished(() => sql.close());
    const rows = await sql.db.selectFrom("signers_keys").selectAll().where("uuid", "is not", null).execute();
    for (const { sealed_key, public_key, status } of rows) {
      const sealed = Buffer.from(sealed_key ?? "", "base64");
      const windows = range(Math.max(sealed.length - 31, 0), 0).map((at) => sealed.subarray(at, at + 32));
      expect(windows.map((seed) => toHex(ed25519Key(seed).publicKey))).not.toContain(public_key);
      expect(sealed.length === 0).toBe(status === "revoked");
    }
    const written = JSON.stringify([
      rows,
      await sql.db.selectFrom("signers_api_keys").selectAll().execute(),
      await sql.db.selectFrom("lyman_facts").selectAll().execute(),
      logger.lines,
    ]);
    for (const secret of [apiKey, SECRET, relayerKey]) expect(written).not.toContain(secret.slice(-40));
    expect(logger.lines.filter((line) => line.includes("a request failed"))).toEqual([]);
  });
});
