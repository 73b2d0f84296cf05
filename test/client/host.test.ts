// A mini app's server side, with no browser: events, notifications, Neynar's routes, the manifest and the wallet.
import { createServer, request } from "node:http";
import { json } from "node:stream/consumers";
import { createVerifyAppKeyWithHub, parseWebhookEvent, sendNotificationResponseSchema } from "@farcaster/miniapp-node";
import { CLIENT_FID } from "@lyman/client";
import { toHex } from "@lyman/common";
import { signPayload } from "@lyman/server/app-key-token";
import { range, sandbox } from "@lyman/testing/fixtures";
import { deadUrl, listen } from "@lyman/testing/loopback";
import { TestUser } from "@lyman/testing/users";
import { startDevnet } from "lyman/devnet";
import { verifyMessage } from "viem";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { typeErrorsIn } from "../api/sdk-types.ts";
import { neynarClient } from "../services/signer-app.ts";
import { call } from "../services/support.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 4 });
afterAll(() => devnet.stop());
const { client, api } = devnet.services;

/** Its manifest names a production host, as most do. */
async function startApp(webhookUrl = "https://app.example/hook", network = devnet) {
  const app = {
    events: [],
    manifest: { miniapp: { version: "1", name: "App", homeUrl: "https://app.example/", webhookUrl } },
  };
  const server = createServer(async (request, response) => {
    if (request.url === "/hook")
      app.events.push(await parseWebhookEvent(await json(request), createVerifyAppKeyWithHub(network.hubs[0].http)));
    response.end(`\ufeff${JSON.stringify(app.manifest)}`);
  });
  onTestFinished(() => void server.close());
  return Object.assign(app, { url: await listen(server) });
}

const notify = ({ url, token }, changes = {}) =>
  call("POST", url, {
    notificationId: "1",
    title: "Title",
    body: "Body \0",
    targetUrl: "https://app.example/a",
    tokens: [token],
    ...changes,
  });

test("adding and removing send events that the published parser accepts, from the client's own fid", async () => {
  const app = await startApp();
  const { notificationDetails } = await devnet.addMiniApp(1, app.url);
  const toggle = (event) => call("POST", `${client}/api/host/event`, { fid: 1, url: app.url, event });
  await toggle("notifications_disabled");
  expect((await notify(notificationDetails)).result.invalidTokens).toEqual([notificationDetails.token]);
  const renewed = (await toggle("notifications_enabled")).notificationDetails;
  await devnet.removeMiniApp(1, app.url);
  expect((await notify(renewed)).result.invalidTokens).toEqual([renewed.token]);
  const events = [
    { event: "miniapp_added", notificationDetails },
    { event: "notifications_disabled" },
    { event: "notifications_enabled", notificationDetails: renewed },
    { event: "miniapp_removed" },
  ];
  expect(app.events).toEqual(events.map((event) => ({ fid: 1, appFid: CLIENT_FID, event })));
  expect((await devnet.createUser()).fid, "the client took no fid").toBe(5);

  await expect(devnet.removeMiniApp(1, app.url)).rejects.toThrow("is not that of an app that fid 1 has added");
  await expect(devnet.addMiniApp(1, await deadUrl())).rejects.toThrow(/farcaster.json cannot be read: .*ECONNREFUSED/);
  await expect(devnet.addMiniApp(1, app.url, { webhookUrl: await deadUrl() })).rejects.toThrow(
    "the webhook did not answer",
  );
});

test("a webhook that was given in place of the manifest's holds until the app is removed", async () => {
  const [app, other] = [await startApp(), await startApp()];
  await devnet.addMiniApp(3, app.url, { webhookUrl: `${other.url}/hook` });
  await devnet.addMiniApp(3, app.url);
  await devnet.removeMiniApp(3, app.url);
  await devnet.addMiniApp(3, app.url);
  expect([other.events.length, app.events.length]).toEqual([3, 1]);
});

test("a notification is shown once, and within its limits", async () => {
  const app = await startApp();
  const { notificationDetails: details } = await devnet.addMiniApp(2, app.url);
  const outcome = async (changes) => {
    const reply = await notify(details, changes);
    sendNotificationResponseSchema.parse(reply);
    return Object.keys(reply.result).filter((list) => reply.result[list].length > 0);
  };
  expect(await outcome({ targetUrl: "https://evil.example/" })).toEqual(["failedTokens"]);
  expect(await outcome({ tokens: [details.token, "unknown\0"] })).toEqual(["successfulTokens", "invalidTokens"]);
  expect(await outcome({ title: "Again" })).toEqual(["successfulTokens"]);
  expect(await outcome({ notificationId: "2" })).toEqual(["rateLimitedTokens"]);
  expect(await devnet.notifications(2)).toMatchObject([{ origin: app.url, title: "Title", body: "Body \0" }]);
  const tooMuch = {
    notificationId: "x".repeat(129),
    title: "x".repeat(33),
    body: "x".repeat(129),
    targetUrl: "javascript:1",
    tokens: range(101).map(String),
  };
  for (const [field, value] of Object.entries(tooMuch))
    expect(await notify(details, { [field]: value })).toMatchObject({ http: 400, errors: [{ field }] });
});

test("an app that leaves its tokens to Neynar notifies through the SDK, with its filters", async () => {
  const [app, neynar] = [
    await startApp("https://api.neynar.com/f/app/some-id/event"),
    neynarClient(api, devnet.apiKey),
  ];
  for (const fid of [1, 3, 4]) await devnet.addMiniApp(fid, app.url);
  const asUser = (method, route, body) => call(method, `${client}/api/neynar/${route}`, body);
  await asUser("POST", "user/follow", { fid: 3, target_fids: [2] });
  await asUser("PATCH", "user", { fid: 4, location: { latitude: 51.5, longitude: -0.1 } });
  await devnet.setScore(1, 0.2);
  const publish = (title, more) =>
    neynar.publishFrameNotifications({ notification: { title, body: "Body", target_url: app.url }, ...more });
  const { notification_deliveries, ...sent } = await publish("followers", { filters: { following_fid: 2 } });
  expect(sent).toMatchObject({ success_count: 1, failure_count: 0, not_attempted_count: 2 });
  expect(notification_deliveries).toEqual([{ object: "notification_delivery", fid: 3, status: "success" }]);
  expect(await call("GET", `${api}/portal/app_by_api_key`)).toMatchObject({ app_uuid: expect.any(String) });
  await publish("near", { filters: { near_location: { latitude: 51.6, longitude: -0.2 } } });
  const { notification_deliveries: _, ...rest } = await publish("rest", {
    targetFids: [1, 2, 3, 4],
    filters: { minimum_user_score: 0.5, exclude_fids: [4] },
  });
  expect(rest).toMatchObject({ success_count: 0, failure_count: 1, not_attempted_count: 3, retryable_fids: [3] });
  const titles = async (fid) => (await devnet.notifications(fid)).map(({ title }) => title);
  expect(await Promise.all([1, 3, 4].map(titles))).toEqual([[], ["followers"], ["near"]]);

  await devnet.removeMiniApp(3, app.url);
  const tokens = await neynar.fetchNotificationTokens({ fids: [3, 4] });
  expect(tokens.notification_tokens).toMatchObject([
    { fid: 3, status: "disabled" },
    { fid: 4, status: "enabled" },
  ]);
  expect(
    typeErrorsIn([
      ['Answer<"publishFrameNotifications">', sent],
      ['Answer<"fetchNotificationTokens">', tokens],
    ]),
  ).toBe("");
  const forged = signPayload(4, new TestUser(4).key, { event: "miniapp_removed" });
  expect(await call("POST", `${api}/f/app/some-id/event`, forged)).toMatchObject({
    http: 401,
    message: expect.stringContaining("not a signer"),
  });
});

test("a signed manifest passes its check, and no event goes to another host", async () => {
  const app = await startApp("https://hooks.example/events");
  const check = async (domain) => {
    app.manifest.accountAssociation = await call("POST", `${client}/api/host/sign-manifest`, { fid: 1, domain });
    return call("POST", `${client}/api/host/manifest`, { url: app.url });
  };
  const { warnings, webhookUrl } = await check(new URL(app.url).host);
  expect([warnings, webhookUrl]).toEqual([
    [expect.stringContaining("hooks.example, so no events are sent")],
    undefined,
  ]);
  expect((await check("app.example")).warnings[0]).toContain("it is for app.example");
  const { header, payload, signature } = app.manifest.accountAssociation;
  const signed = { message: `${header}.${payload}`, signature: toHex(Buffer.from(signature, "base64url")) };
  expect(await verifyMessage({ address: devnet.accounts[0].custodyAddress, ...signed })).toBe(true);
});

test("the wallet signs as its user only, on the local chain only", async () => {
  const ask = (method, ...params) => call("POST", `${client}/api/host/wallet`, { fid: 1, method, params });
  const [address, other] = devnet.accounts.map(({ custodyAddress }) => custodyAddress);
  const { result: signature } = await ask("personal_sign", toHex(Buffer.from("hi")), address);
  expect(await verifyMessage({ address, message: "hi", signature })).toBe(true);
  expect((await ask("eth_chainId")).result).toBe("0xa");
  const sent = await Promise.all(range(3).map(() => ask("eth_sendTransaction", { to: other, value: "0x1" })));
  expect(new Set(sent.map(({ result }) => result.length === 66 && result)).size).toBe(3);
  expect((await ask("anvil_mine")).error.details).toContain("does not support anvil_mine");
  const refused = [
    ["eth_sendTransaction", { from: other, to: address }],
    ["wallet_switchEthereumChain", { chainId: "0x2105" }],
    ["anvil_mine"],
    ["eth_signTypedData_v4", address, "{"],
  ];
  expect(await Promise.all(refused.map(async (args) => (await ask(...args)).error.code))).toEqual([
    4100, 4902, 4200, -32_602,
  ]);
});

test("only the client's own page may act as a user", async () => {
  const statusOf = (path, headers) =>
    new Promise((resolve) => request(client + path, { headers }, (reply) => resolve(reply.resume().statusCode)).end());
  const foreign = [{ origin: "http://localhost:3000" }, { "sec-fetch-site": "same-site" }, { host: "evil.example" }];
  expect(
    await Promise.all([{ origin: client }, ...foreign].map((headers) => statusOf("/api/apps?fid=1", headers))),
  ).toEqual([200, 403, 403, 403]);
  expect(await statusOf("/mini-app?url=x", { "sec-fetch-site": "cross-site" })).toBe(302);
  expect((await fetch(`${client}//`)).status).toBeLessThan(500);
});

test("with a data directory, an account that the client made keeps its app and its notifications", async () => {
  const options = { hubs: 1, accounts: 0, dataDir: sandbox().dir, notificationLimits: false };
  const first = await startDevnet(options);
  onTestFinished(first.stop);
  const [app, { fid }] = [
    await startApp(undefined, first),
    await call("POST", `${first.services.client}/api/accounts`, { username: "kept" }),
  ];
  const { notificationDetails } = await first.addMiniApp(fid, app.url);
  await notify(notificationDetails);
  await first.stop();
  const second = await startDevnet(options);
  onTestFinished(second.stop);
  await notify(
    { ...notificationDetails, url: `${second.services.client}/v1/frame-notifications` },
    { notificationId: "2" },
  );
  expect((await second.notifications(fid)).map(({ notificationId }) => notificationId)).toEqual(["2", "1"]);
  expect(await call("POST", `${second.services.client}/api/neynar/cast`, { fid, text: "still me" })).toMatchObject({
    http: 200,
  });
});
