// A seeded network, as an app sees it.
import { KEY_REGISTRY_ADDRESS, keyRegistryABI } from "@farcaster/hub-nodejs";
import { describeInBrowser } from "@lyman/testing/browser";
import { startDevnet } from "lyman/devnet";
import { createPublicClient, http, pad } from "viem";
import { privateKeyToAddress } from "viem/accounts";
import { afterAll, beforeAll, expect, test } from "vitest";
import { call } from "../services/support.ts";
import { hashesIn, readApi } from "./reading.ts";

let devnet: Awaited<ReturnType<typeof startDevnet>>;
beforeAll(async () => {
  devnet = await startDevnet({ accounts: 4, seedUsers: 45 });
});
afterAll(() => devnet.stop());

test("every hub has all the messages when the start resolves", async () => {
  const [first, second] = await Promise.all(devnet.hubs.map((hub) => hashesIn(hub, 49)));
  // The three casts that every new network has come on top.
  expect(first).toHaveLength(4 * 50 + 45 * 100 + 3);
  expect(second).toEqual(first);
});

test("the population comes after the accounts, and all have profiles and addresses whose keys are given", async () => {
  const members = [...devnet.accounts, ...devnet.population];
  expect(members.map(({ fid }) => fid)).toEqual(Array.from({ length: 49 }, (_, index) => index + 1));
  const { users } = await readApi(devnet, "user/bulk", { fids: members.map(({ fid }) => fid) });
  for (const [index, { fid, verifiedKey, authKey, ...member }] of members.entries()) {
    expect([member.verifiedAddress, member.authAddress]).toEqual([verifiedKey, authKey].map(privateKeyToAddress));
    const verified = member.verifiedAddress.toLowerCase();
    expect(users[index]).toMatchObject({
      username: `user${fid}`,
      display_name: expect.stringMatching(/^\w+ \w+$/),
      pfp_url: expect.stringMatching(/^data:image\/svg\+xml;base64,/),
      profile: { bio: { text: expect.stringContaining("sample account") } },
      verified_addresses: { eth_addresses: [verified], primary: { eth_address: verified } },
      auth_addresses: [{ address: member.authAddress.toLowerCase() }],
    });
    expect(users[index].following_count).toBeGreaterThan(0);
  }
  const chain = createPublicClient({ transport: http(devnet.chain.url) });
  const keys = { address: KEY_REGISTRY_ADDRESS, abi: keyRegistryABI, functionName: "keys" };
  expect(await chain.readContract({ ...keys, args: [1n, pad(devnet.accounts[0].authAddress)] })).toEqual([1, 2]);
});

test("feeds, threads and channels have something to show", async () => {
  const { casts } = await readApi(devnet, "feed/trending", { time_window: "7d" });
  expect(casts.filter(({ replies, reactions }) => replies.count > 0 && reactions.likes_count > 0)).not.toEqual([]);
  expect((await readApi(devnet, "feed/following", { fid: 1 })).casts).not.toEqual([]);
  const { result } = await call("GET", `${devnet.services.channels}/v2/all-channels`);
  const seeded = result.channels.filter(({ id }) => id !== "lyman");
  expect(seeded).toHaveLength(5);
  for (const { id, followerCount } of seeded) {
    expect(followerCount).toBeGreaterThan(1);
    expect(
      (await readApi(devnet, "feed", { feed_type: "filter", filter_type: "channel_id", channel_id: id })).casts[0]
        .channel.id,
    ).toBe(id);
  }
});

test("a user of the population acts by fid, and what they do wins over the seed and sorts after it", async () => {
  await devnet.rentStorage(5, 1);
  await devnet.setProfile(5, { displayName: "Mine" });
  const { hash } = await devnet.cast(5, "The newest");
  const [newest] = (await readApi(devnet, "feed/user/casts", { fid: 5 })).casts;
  expect(newest).toMatchObject({ hash, author: { display_name: "Mine" } });
  expect(await devnet.quickAuthToken(49, "localhost:3000")).toMatch(/^ey/);
});

describeInBrowser("the pictures", (open) => {
  const widthOf = (picture) => picture.evaluate((image) => image.decode().then(() => image.naturalWidth));

  test("show in the client, to a user of the population, and one at an outside URL does not", async () => {
    await devnet.setProfile(2, { pfpUrl: "https://outside.example/me.png" });
    const page = await open(`${devnet.services.client}/user?fid=49&id=1`);
    expect(await widthOf(page.locator("img.avatar").first())).toBeGreaterThan(0);
    await page.goto(`${devnet.services.client}/user?fid=49&id=2`);
    await page.locator(".large span.avatar").waitFor();
  });

  test("show on the hub's page", async () => {
    const page = await open(`${devnet.hubs[0].http}/#/fid/1`);
    expect(await widthOf(page.locator("img.picture"))).toBeGreaterThan(0);
  });
});
