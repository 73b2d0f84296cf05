// Snapshots and time travel, as an app's tests use them.
import * as sdk from "@farcaster/hub-nodejs";
import { PASS_ADDRESS } from "@lyman/kiwi/contracts";
import { hex, ok, oldSdkClient, outcome, range, rawClient, rootOf, sandbox, sdkClient } from "@lyman/testing/fixtures";
import { connectDevnet, startDevnet } from "lyman/devnet";
import { createTestClient, hexToBytes, http, publicActions } from "viem";
import { afterAll, beforeEach, expect, onTestFinished, test } from "vitest";

const DAY = 86_400;
const devnet = await startDevnet({ accounts: 3, kiwi: true });
afterAll(() => devnet.stop());
const chain = createTestClient({ mode: "anvil", transport: http(devnet.chain.url), cacheTime: 0 }).extend(
  publicActions,
);

beforeEach(async () => {
  const id = await devnet.snapshot();
  return () => devnet.revert(id, { forget: true });
});

async function json(url, body?, headers = {}) {
  const init = { headers: { "x-api-key": devnet.apiKey, ...headers }, body: JSON.stringify(body) };
  return (await fetch(url, { ...init, method: body ? "POST" : "GET" })).json();
}
const neynar = (route, body?) => json(`${devnet.services.api}/v2/farcaster/${route}`, body);
const textsAt = async ({ http }, fid = 1) =>
  (await json(`${http}/v1/castsByFid?fid=${fid}`)).messages.map(({ data }) => data.castAddBody.text);
const problems = () =>
  Promise.all(devnet.hubs.map(async ({ http }) => (await json(`${http}/v1/status`)).problems)).then((all) =>
    all.flat(),
  );

async function everything() {
  const { fnames, channels, kiwi } = devnet.services;
  const ofHub = async ({ grpc, http }) => ({
    root: await rootOf(oldSdkClient(grpc)),
    fids: await json(`${http}/v1/fids`),
    events: await json(`${http}/v1/events`),
    limits: await json(`${http}/v1/storageLimitsByFid?fid=1`),
  });
  return {
    block: (await chain.getBlock()).hash,
    hubs: await Promise.all(devnet.hubs.map(ofHub)),
    names: await json(`${fnames}/transfers`),
    channels: await json(`${channels}/v2/all-channels`),
    users: await neynar("user/bulk?fids=1,2,3,4"),
    casts: await neynar("feed/user/casts?fid=1"),
    found: await neynar("cast/search?q=farcaster"),
    webhooks: await neynar("webhook/list"),
    members: await json(`${kiwi}/api/v1/allowlist`),
  };
}

/** The SDK's builders refuse a date that is ahead of the machine's, so it is set afterwards. */
async function castBy({ fid, signerKey }, text, unixMs = Date.now()) {
  const data = await ok(sdk.makeCastAddData(sdk.CastAddBody.create({ text }), { fid, network: 3 }));
  const timestamp = sdk.toFarcasterTime(unixMs).value;
  return ok(sdk.makeMessage({ ...data, timestamp }, new sdk.NobleEd25519Signer(hexToBytes(signerKey))));
}

test("a revert undoes every kind of change on every part, as often as it is asked", async () => {
  const [before, id] = [await everything(), await devnet.snapshot()];
  for (const round of range(2)) {
    const user = await devnet.createUser({ username: "carol" });
    expect(user.fid).toBe(4);
    await devnet.like(4, await devnet.cast(1, `Farcaster, round ${round}`));
    await devnet.follow(user, 1);
    await devnet.setProfile(1, { bio: "changed" });
    await devnet.setScore(2, 0.5);
    await devnet.rentStorage(1, 5);
    const channel = { channelId: "second", name: "Second", description: "" };
    await json(`${devnet.services.channels}/fc/channels`, channel, {
      authorization: `Bearer ${devnet.authToken(user)}`,
    });
    await neynar("webhook", { name: "unused", url: devnet.services.client, subscription: { "user.created": {} } });
    const data = `0x6a627842${user.custodyAddress.slice(2).padStart(64, "0")}`;
    await chain.request({
      method: "eth_sendTransaction",
      params: [{ from: user.custodyAddress, to: PASS_ADDRESS, data }],
    });
    const signer = await neynar("signer", {});
    const { nonce } = await json(`${devnet.services.auth}/nonce`, {});
    await devnet.snapshot();
    const changed = await everything();
    for (const part in before) expect(changed[part], part).not.toEqual(before[part]);

    await devnet.revert(id);
    expect(await everything()).toEqual(before);
    expect(await neynar(`signer?signer_uuid=${signer.signer_uuid}`)).not.toHaveProperty("public_key");
    const signedIn = await devnet.signIn(1, { domain: "app.example", nonce });
    expect(
      await json(`${devnet.services.auth}/verify-siwf`, { ...signedIn, domain: "app.example" }),
    ).not.toHaveProperty("token");
    await expect(devnet.cast(4, "gone")).rejects.toThrow("fid 4 is not a dev account");
  }
  expect(await problems()).toEqual([]);
});

test("snapshots nest, and going back deletes the later ones", async () => {
  const [hub] = devnet.hubs;
  const ids = [];
  for (const text of ["a", "b", "c"]) {
    ids.push(await devnet.snapshot());
    await devnet.cast(2, text);
  }
  await devnet.revert(ids[2], { forget: true });
  expect((await textsAt(hub, 2)).slice(1).sort()).toEqual(["a", "b"]);
  await devnet.cast(2, "d");
  await devnet.revert(ids[0]);
  expect(await textsAt(hub, 2)).toHaveLength(1);
  for (const id of [ids[1], ids[2], "first"])
    await expect(devnet.revert(id)).rejects.toThrow(/there is no snapshot .*; the latest is \d+/);
});

test("a reverted message does not come back from a peer, but a client may submit it again", async () => {
  const [first, second] = devnet.hubs;
  const outside = await sandbox().startHub("hub", ["-l", devnet.chain.url, "-b", first.gossip]);
  const [before, id] = [await textsAt(first), await devnet.snapshot()];
  const [client, kept] = [sdkClient(first.grpc), await castBy(devnet.accounts[0], "kept outside")];
  await ok(client.submitMessage(kept));
  await expect.poll(() => textsAt(outside)).toContain("kept outside");
  // These are still on their way to the second hub when the revert begins.
  const messages = await Promise.all(range(50).map((number) => castBy(devnet.accounts[0], `late ${number}`)));
  await ok(oldSdkClient(first.grpc).submitBulkMessages({ messages }));
  await devnet.revert(id);

  const since = Date.now();
  const hasSynced = async ({ grpc }) =>
    (await rawClient(grpc).getStatus({})).peers.map(({ syncedAt }) => syncedAt > since);
  await expect.poll(() => hasSynced(first), { interval: 250 }).toEqual([true, true]);
  expect([await textsAt(first), await textsAt(second)]).toEqual([before, before]);

  await outside.stop();
  await ok(client.submitMessage(kept));
  await expect.poll(() => textsAt(second)).toContain("kept outside");
});

test("an open subscription goes on through a revert, also from the future", async () => {
  const [texts, id] = [[], await devnet.snapshot()];
  const stream = await ok(sdkClient(devnet.hubs[1].grpc).subscribe({ eventTypes: [sdk.HubEventType.MERGE_MESSAGE] }));
  stream.on("data", (event) => texts.push(event.mergeMessageBody.message.data.castAddBody.text)).on("error", () => {});
  onTestFinished(() => stream.cancel());
  for (const [index, text] of ["one", "two", "three"].entries()) {
    if (text === "two") await devnet.increaseTime(DAY);
    const { hash } = await devnet.cast(1, text);
    await expect.poll(() => texts[index]).toBe(text);
    expect((await neynar(`cast?type=hash&identifier=${hash}`)).cast.text).toBe(text);
    await devnet.revert(id);
  }
});

test("after 400 days storage has expired everywhere, and a revert brings the time and the casts back", async () => {
  const [before, id, [account]] = [await everything(), await devnet.snapshot(), devnet.accounts];
  const client = sdkClient(devnet.hubs[0].grpc);
  const daysAhead = async () =>
    [devnet.now() / 1000, Number((await chain.getBlock({ blockTag: "pending" })).timestamp)].map((seconds) =>
      Math.abs(Math.round((seconds - Date.now() / 1000) / DAY)),
    );
  await devnet.increaseTime(400 * DAY);
  expect(await daysAhead()).toEqual([400, 400]);
  expect(await Promise.all(devnet.hubs.map((hub) => textsAt(hub)))).toEqual([[], []]);
  expect((await neynar("feed/user/casts?fid=1")).casts).toEqual([]);
  await expect(devnet.cast(1, "no room")).rejects.toThrow(/refused the message: .*storage/);

  await devnet.rentStorage(1);
  const future = await castBy(account, "from the future", devnet.now());
  expect(await outcome(client.submitMessage(future))).toBe("ok");
  await expect.poll(() => textsAt(devnet.hubs[1])).toEqual(["from the future"]);
  expect((await neynar(`cast?type=hash&identifier=0x${hex(future.hash)}`)).cast.text).toBe("from the future");
  const user = await devnet.createUser();
  const authorization = `Bearer ${devnet.authToken(user.fid)}`;
  const follow = await json(
    `${devnet.services.channels}/fc/channel-follows`,
    { channelId: "lyman" },
    { authorization },
  );
  expect(follow.result.success).toBe(true);
  const token = await devnet.quickAuthToken(user, "app.example", { publicIssuer: true });
  const { iat, iss } = JSON.parse(Buffer.from(token.split(".")[1], "base64url").toString());
  expect(iss).toBe("https://auth.farcaster.xyz");
  expect(iat).toBeGreaterThan(Date.now() / 1000 + 399 * DAY);
  expect(await problems()).toEqual([]);

  await devnet.revert(id);
  expect([await daysAhead(), await everything(), await problems()]).toEqual([[0, 0], before, []]);
  expect(await outcome(client.submitMessage(future))).toBe("bad_request.validation_failure");
  await ok(client.submitMessage(await castBy(account, "back again")));
  await expect.poll(() => textsAt(devnet.hubs[1])).toContain("back again");
});

test("many quick reverts leave no trace in the chain's time, or in the dates of later posts", async () => {
  for (const _ of range(12)) {
    const id = await devnet.snapshot();
    await devnet.follow(1, 2);
    await devnet.revert(id, { forget: true });
  }
  await devnet.follow(1, 2);
  const { data } = await json(`${devnet.hubs[0].http}/v1/linkById?fid=1&target_fid=2&link_type=follow`);
  expect(data.timestamp).toBeLessThanOrEqual(sdk.getFarcasterTime().value);
  const askedAt = Math.floor(Date.now() / 1000);
  expect(Number((await chain.getBlock({ blockTag: "pending" })).timestamp)).toBeGreaterThanOrEqual(askedAt - 2);
});

test("a revert waits for a user who is being created, and undoes all of that", async () => {
  const [before, id] = [await everything(), await devnet.snapshot()];
  await Promise.all([devnet.createUser(), devnet.revert(id)]);
  expect(await everything()).toEqual(before);
});

test.each([-1, 0.5, "60", undefined, 1e12])("the time does not move by %s", async (seconds) => {
  await expect(devnet.increaseTime(seconds)).rejects.toThrow(/^the time (moves by a whole|cannot move past)/);
  expect(devnet.now()).toBeLessThanOrEqual(Date.now());
});

test("another process can do the same", async () => {
  const remote = await connectDevnet(devnet.services.client);
  const id = await remote.snapshot();
  await remote.increaseTime(DAY);
  await remote.cast(remote.accounts[0], "tomorrow");
  expect([Math.round((remote.now() - Date.now()) / 1000), (await textsAt(remote.hubs[1])).at(-1)]).toEqual([
    DAY,
    "tomorrow",
  ]);
  await remote.revert(id);
  expect(await textsAt(remote.hubs[1])).not.toContain("tomorrow");
  await expect(remote.revert(0)).rejects.toThrow("there is no snapshot 0");
  await expect(connectDevnet(devnet.hubs[0].http)).rejects.toThrow("that is another server");
});

test("a page of another origin cannot", async () => {
  const init = { method: "POST", body: '{"args":[]}', headers: { origin: "https://app.example" } };
  expect((await fetch(`${devnet.services.client}/api/devnet/snapshot`, init)).status).toBe(403);
});

test("a data directory keeps the time, and what a revert left", async () => {
  const options = { hubs: 1, accounts: 1, dataDir: sandbox().dir };
  const first = await startDevnet(options);
  onTestFinished(first.stop);
  await first.increaseTime(10 * DAY);
  const id = await first.snapshot();
  await first.cast(await first.createUser(), "undone");
  await first.revert(id);
  await first.cast(1, "kept");
  await first.stop();

  const second = await startDevnet(options);
  onTestFinished(second.stop);
  expect(Math.round((second.now() - Date.now()) / 1000)).toBe(10 * DAY);
  expect((await second.createUser()).fid).toBe(2);
  expect([(await textsAt(second.hubs[0])).at(-1), await textsAt(second.hubs[0], 2)]).toEqual(["kept", []]);
  await second.stop();
  expect(await sandbox().run("db", "check", "--data-dir", `${options.dataDir}/hub-1`)).toMatchObject({ code: 0 });
});
