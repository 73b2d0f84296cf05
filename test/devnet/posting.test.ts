// Acting as a user, by a call or a command, and what the network says of a message that it refuses.
import * as sdk from "@farcaster/hub-nodejs";
import { expectOneLine, ok, outcome, sandbox, sdkClient } from "@lyman/testing/fixtures";
import { startDevnet } from "lyman/devnet";
import { hexToBytes } from "viem";
import { afterAll, expect, test } from "vitest";

const devnet = await startDevnet({ accounts: 3 });
afterAll(() => devnet.stop());

async function neynar(route, { services, apiKey } = devnet) {
  return (await fetch(`${services.api}/v2/farcaster/${route}`, { headers: { "x-api-key": apiKey } })).json();
}
const castOf = async (hash, network?) => (await neynar(`cast?type=hash&identifier=${hash}`, network)).cast;
const userOf = async (fid, network?) => (await neynar(`user/bulk?fids=${fid}`, network)).users[0];

async function signedFor(network, { fid, signerKey }, text) {
  const signer = new sdk.NobleEd25519Signer(hexToBytes(signerKey));
  return ok(sdk.makeCastAdd(sdk.CastAddBody.create({ text }), { fid, network }, signer));
}

test("a cast has its mentions, parent and embeds, and every hub holds it at once", async () => {
  const root = await devnet.cast(1, "A question", { channel: "lyman" });
  const embeds = ["https://app.example/", root.hash];
  const reply = await devnet.cast(devnet.accounts[1], "é @user3, @nobody", { replyTo: root, embeds });
  const held = await ok(sdkClient(devnet.hubs[1].grpc).getCast({ fid: 2, hash: hexToBytes(reply.hash) }));
  expect(held.data.castAddBody).toMatchObject({ text: "é , @nobody", mentions: [3], mentionsPositions: [3] });
  expect(await castOf(reply.hash)).toMatchObject({
    parent_hash: root.hash,
    channel: { id: "lyman" },
    embeds: [{ url: embeds[0] }, { cast_id: root }],
  });
  expect((await castOf((await devnet.cast(1, "@user3", { mentions: false })).hash)).mentioned_profiles).toEqual([]);
});

test("within one second, the last of several changes wins, and the same cast twice is two casts", async () => {
  const [one, two] = await Promise.all([devnet.cast(1, "again"), devnet.cast(1, "again")]);
  expect(one.hash).not.toBe(two.hash);
  for (const method of ["like", "unlike", "like", "like", "recast", "unrecast"]) await devnet[method](2, one);
  expect((await castOf(one.hash)).reactions).toMatchObject({ likes_count: 1, recasts_count: 0 });
  for (const method of ["follow", "unfollow", "follow"]) await devnet[method](2, devnet.accounts[2]);
  for (const bio of ["a", "b", "a", "c"]) await devnet.setProfile(3, { bio, displayName: "Three" });
  expect(await userOf(3)).toMatchObject({ follower_count: 1, display_name: "Three", profile: { bio: { text: "c" } } });
});

test.each([
  ["cast", [9, "hi"], "fid 9 is not a dev account"],
  ["cast", [undefined, "hi"], "is not a dev account"],
  [
    "cast",
    [{ fid: 9, custodyAddress: `0x${"1".repeat(40)}`, custodyKey: "x" }, "hi"],
    "custodyKey in the account must",
  ],
  ["signIn", [1], "the domain is required"],
  ["createUser", [{ username: 5 }], "the username 5 is not"],
  ["cast", [1], "the text is required"],
  ["cast", [1, "hi", { parent: "x" }], "parent in the options is not a known field"],
  ["cast", [1, "hi", { embeds: ["nothing"] }], "embeds.0 in the options must be a cast, a cast's hash or a URL"],
  ["cast", [1, "hi", { channel: "none" }], /channel/],
  ["cast", [1, ""], /the hub refused the message: .*empty/],
  ["like", [1, `0x${"1".repeat(40)}`], /cast/i],
  ["follow", [1, "user2"], "the fid to follow must be"],
  ["setProfile", [1, { name: "x" }], "name in the profile is not a known field"],
  ["setProfile", [1, { username: "user2" }], "the hub refused the message"],
  ["rentStorage", [1, 0], "the number of units must be"],
])("%s(%j) says what is wrong", async (method, args, reason) => {
  await expect(devnet[method](...args)).rejects.toThrow(reason);
});

test("a message for mainnet is refused by default", async () => {
  const message = await signedFor(1, devnet.accounts[0], "mainnet");
  expect(await outcome(sdkClient(devnet.hubs[0].grpc).submitMessage(message))).toBe("bad_request.validation_failure");
});

test("the commands act on the running network, which logs what it refuses and can take any network's messages", async () => {
  const box = sandbox();
  await expectOneLine(box.run("snapshot"), /no local network is running/);
  const dev = await box.startDev("--accounts", 2, "--any-network");
  async function lyman(...args) {
    const { code, stdout, stderr } = await box.run(...args);
    expect([code, stderr], args.join(" ")).toEqual([0, ""]);
    return stdout.trim();
  }
  const [client, { info }] = [sdkClient(dev.info.hubs[0].grpc), dev];
  for (const network of [1, 2]) {
    const { hash } = await ok(client.submitMessage(await signedFor(network, info.accounts[0], "elsewhere")));
    await expect.poll(() => outcome(sdkClient(info.hubs[1].grpc).getCast({ fid: 1, hash }))).toBe("ok");
  }
  const { data } = await signedFor(1, info.accounts[0], "nowhere");
  const nowhere = await ok(
    sdk.makeMessage({ ...data, network: 9 }, new sdk.NobleEd25519Signer(hexToBytes(info.accounts[0].signerKey))),
  );
  expect(await outcome(client.submitMessage(nowhere))).toBe("bad_request.validation_failure");
  await client.submitBulkMessages({ messages: [await signedFor(3, { ...info.accounts[0], fid: 2 }, "wrong key")] });
  await expect.poll(() => dev.output.stderr).toMatch(/"fid":2,"type":"CAST_ADD".*not an active key.*refused a message/);

  const withoutBytes = sdk.Message.encode({ ...(await signedFor(3, info.accounts[0], "bare")), dataBytes: undefined });
  const init = { method: "POST", headers: { "content-type": "application/octet-stream" }, body: withoutBytes.finish() };
  expect((await fetch(`${info.hubs[0].snapchainHttp}/v1/submitMessage`, init)).status).toBe(400);
  await expect.poll(() => dev.output.stderr).toMatch(/data_bytes.*refused a message/);

  const [root, id] = [await lyman("cast", "first"), await lyman("snapshot")];
  const [reply] = await Promise.all([
    lyman("cast", "--fid", 2, "--mentions", "--reply-to", root, "--embed", "https://app.example/", "hi @user1"),
    lyman("like", "--fid", 2, root),
    lyman("recast", "--fid", 2, "--devnet", info.services.client, root),
    lyman("follow", "--fid", 2, 1),
    lyman("set-profile", "--bio", "Changed"),
  ]);
  expect(await castOf(reply, info)).toMatchObject({
    parent_hash: root,
    mentioned_profiles: [{ fid: 1 }],
    embeds: [{}],
  });
  expect((await castOf(root, info)).reactions).toMatchObject({ likes_count: 1, recasts_count: 1 });
  expect(await userOf(1, info)).toMatchObject({ follower_count: 1, profile: { bio: { text: "Changed" } } });
  await lyman("follow", "--fid", 2, "--undo", 1);
  expect((await userOf(1, info)).follower_count).toBe(0);

  const inTwoDays = Date.now() + 2 * 86_400_000;
  expect(Date.parse(await lyman("increase-time", "2d"))).toBeGreaterThanOrEqual(inTwoDays);
  expect(Date.parse((await castOf(await lyman("cast", "later"), info)).timestamp)).toBeGreaterThan(inTwoDays - 1000);
  await lyman("revert", id);
  expect([await castOf(reply, info), (await castOf(root, info)).reactions.likes_count]).toEqual([undefined, 0]);
  await expectOneLine(box.run("revert", 7), /there is no snapshot 7; the latest is 1/);
  await expectOneLine(box.run("increase-time", "soon"), /such as 90s/);
});
