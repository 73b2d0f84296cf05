import { range } from "@lyman/testing/fixtures";
import { deadUrl } from "@lyman/testing/loopback";
import { TestUser } from "@lyman/testing/users";
import { startDevnet } from "lyman/devnet";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { rejectionOf } from "../services/signer-app.ts";
import { onBothEngines } from "../services/support.ts";
import { clientOf, hashOf, idOf, isSigned, issueKey, react, START, startReceiver, startRig } from "./rig.ts";
import { typeErrorsIn } from "./sdk-types.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 1 });
afterAll(() => devnet.stop());

const CASTS = { "cast.created": {} };
const textsOf = (deliveries) => deliveries.map(({ data }) => data.text);

onBothEngines((newLocation) => {
  async function start(changes = {}) {
    const [rig, receiver] = [await startRig(devnet.chain, await newLocation()), await startReceiver()];
    const api = await rig.start(changes);
    const register = async (path, subscription = CASTS, origin = receiver.url) =>
      (await api.neynar.publishWebhook({ name: path, url: origin + path, subscription })).webhook;
    return { rig, api, receiver, register };
  }

  test("the six routes", async () => {
    const { rig, api, receiver } = await start();
    const [{ neynar }, [ada]] = [api, rig.users];
    await rig.post(ada.cast(START, "before"));
    const made = await neynar.publishWebhook({ name: "bot", url: `${receiver.url}/a`, subscription: CASTS });
    const { webhook_id: webhookId, secrets } = made.webhook;
    expect(made.webhook).toMatchObject({ title: "bot", active: true, subscription: { filters: CASTS } });
    const paused = await neynar.updateWebhookActiveStatus({ webhookId, active: "false" });
    await rig.post(ada.cast(START, "while paused"));
    await api.send("PATCH", "webhook", { webhook_id: webhookId, active: true });
    const moved = await neynar.updateWebhook({ webhookId, name: "moved", url: `${receiver.url}/b` });
    await rig.post(ada.cast(START, "after"));
    await expect.poll(() => textsOf(receiver.at("/b"))).toEqual(["after"]);
    expect([paused.webhook.active, receiver.deliveries.length]).toEqual([false, 1]);
    expect(isSigned(receiver.deliveries[0], secrets[0].value)).toBe(true);

    const stranger = clientOf(api.url, await issueKey(rig.location, "stranger")).neynar;
    expect((await stranger.fetchWebhooks()).webhooks).toEqual([]);
    expect(await rejectionOf(stranger.deleteWebhook({ webhookId }))).toMatchObject({
      http: 404,
      property: "webhook_id",
    });
    const [one, list] = [await neynar.lookupWebhook({ webhookId }), await neynar.fetchWebhooks()];
    expect([one.webhook, ...list.webhooks]).toEqual([moved.webhook, moved.webhook]);
    const deleted = await neynar.deleteWebhook({ webhookId });
    expect(await rejectionOf(neynar.lookupWebhook({ webhookId }))).toMatchObject({ http: 404 });
    const typed = [made, paused, moved, one, deleted].map((answer) => ["models.WebhookResponse", answer]);
    expect(typeErrorsIn([...typed, ['Answer<"fetchWebhooks">', list]])).toBe("");
  });

  test("every event is delivered in order and in its published shape", async () => {
    const { rig, receiver, register } = await start();
    const [[ada, bob], newcomer] = [rig.users, new TestUser(9)];
    const types = ["cast", "follow", "reaction"].flatMap((subject) => [`${subject}.created`, `${subject}.deleted`]);
    await register("/all", Object.fromEntries([...types, "user.created", "user.updated"].map((type) => [type, {}])));
    for (const event of newcomer.onboarding()) await rig.admin.submitOnChainEvent(event);
    const cast = ada.cast(START, "fleeting");
    // In one commit, so the index sees each message come and go within one batch.
    await rig.post(
      cast,
      react(bob, START, idOf(cast), 2),
      react(bob, START + 1, idOf(cast), 2, false),
      bob.link(START, 1),
      bob.link(START + 1, 1),
      bob.unlink(START + 2, 1),
      ada.removeCast(START + 1, cast.hash),
      ada.setProfile(START, "Ada", 2),
    );
    await expect.poll(() => receiver.deliveries.at(-1)?.type).toBe("user.updated");
    expect(receiver.deliveries).toMatchObject([
      { type: "user.created", data: { fid: 9, username: "!9" } },
      { type: "cast.created", data: { text: "fleeting" }, headers: { "content-type": "application/json" } },
      { type: "reaction.created", data: { reaction_type: 2, user: { fid: 2 }, cast: { hash: hashOf(cast) } } },
      { type: "reaction.deleted" },
      { type: "follow.created", data: { object: "follow", user: { fid: 2 }, target_user: { fid: 1 } } },
      { type: "follow.created" },
      { type: "follow.deleted", data: { object: "unfollow" } },
      { type: "cast.deleted", data: { text: "fleeting", author: { fid: 1 } } },
      { type: "user.updated", data: { display_name: "Ada" } },
    ]);
    const nameOf = (type) => `sdk.Webhook${type.replace(/(?:^|\.)(\w)/g, (_, letter) => letter.toUpperCase())}`;
    expect(typeErrorsIn(receiver.deliveries.map(({ type, text }) => [nameOf(type), JSON.parse(text)]))).toBe("");
  });

  test("each filter passes just its own events", async () => {
    const { rig, api, receiver, register } = await start();
    const [[ada, bob, cy, dee], url] = [rig.users, "https://a.example/room"];
    const top = ada.cast(START, "top", { parentUrl: url });
    const messages = [
      top,
      bob.cast(START, "reply", { parentCastId: idOf(top) }),
      cy.cast(START, "Hi ", { mentions: [1], mentionsPositions: [3] }),
      dee.cast(START, "quote", { embeds: [{ castId: idOf(top) }, { url: "https://b.example/1.png" }] }),
      dee.cast(START, `${"a".repeat(300)}!`),
      ...[
        bob.link(START, 1),
        cy.link(START, 4),
        react(bob, START, idOf(top)),
        react(cy, START, { fid: 4, hash: Buffer.alloc(20) }),
      ],
      ...[ada.setProfile(START, "bio"), bob.setProfile(START, "bio")],
    ];
    // Each has an event, its filter, and the authors of the events that pass.
    const cases = [
      ["cast.created", { author_fids: [] }, [1, 2, 3, 4, 4]],
      ["cast.created", { author_fids: [2], mentioned_fids: [1] }, [2, 3]],
      ["cast.created", { exclude_author_fids: [4] }, [1, 2, 3]],
      ["cast.created", { exclude_author_fids: [1], root_parent_urls: [url] }, [2]],
      ["cast.created", { parent_urls: [url] }, [1]],
      ["cast.created", { parent_author_fids: [1] }, [2]],
      ["cast.created", { parent_hashes: [hashOf(top)] }, [2]],
      ["cast.created", { embedded_cast_author_fids: [1] }, [4]],
      ["cast.created", { embedded_cast_hashes: [hashOf(top)] }, [4]],
      ["cast.created", { text: "(?i)^hi @!1$" }, [3]],
      // A backtracking engine would never get past the long cast.
      ["cast.created", { text: "^(a+)+$|reply" }, [2]],
      ["cast.created", { embeds: "\\.png$" }, [4]],
      ["cast.created", { author_fids: [2, 3], minimum_author_score: 0.5 }, [3]],
      ["follow.created", { target_fids: [4] }, [3]],
      ["follow.created", { fids: [2] }, [2]],
      ["reaction.created", { target_cast_hashes: [hashOf(top)] }, [2]],
      ["reaction.created", { fids: [1], target_fids: [4] }, [3]],
      ["user.updated", { fids: [2] }, [2]],
    ];
    await api.send("PUT", "user/score", { fid: 2, score: 0.4 });
    for (const [index, [type, filter]] of cases.entries())
      await register(`/${index}`, { [type]: filter, "user.created": {} });
    await rig.post(...messages);
    // This last event passes every webhook, so nothing more can come after it.
    await api.get("user/bulk", { fids: 1 });
    await rig.admin.submitOnChainEvent(new TestUser(9).register());
    await expect
      .poll(() => receiver.deliveries.filter(({ type }) => type === "user.created"))
      .toHaveLength(cases.length);
    const authors = (index) =>
      receiver
        .at(`/${index}`)
        .slice(0, -1)
        .map(({ data }) => (data.author ?? data.user ?? data).fid);
    expect(cases.map(([type, filter], index) => [type, filter, authors(index)])).toEqual(cases);
  });

  test("a refused delivery is retried unchanged, and blocks neither later ones nor other receivers", async () => {
    const { rig, receiver, register } = await start();
    let isMended = false;
    receiver.answer = (response, { path, data }) => {
      if (path === "/hanging") return;
      if (path === "/redirecting") response.writeHead(307, { location: "/elsewhere" });
      if (path === "/picky" && data.text === "first" && !isMended) response.writeHead(500);
      response.end();
    };
    await register("/dead", CASTS, await deadUrl());
    for (const path of ["/hanging", "/redirecting", "/picky", "/sound"]) await register(path);
    const first = rig.users[0].cast(START, "first");
    await rig.post(first, rig.users[0].cast(START, "second"));
    await expect.poll(() => textsOf(receiver.at("/sound"))).toEqual(["first", "second"]);
    await expect.poll(() => textsOf(receiver.at("/picky"))).toContain("second");
    await rig.post(react(rig.users[1], START, idOf(first)));
    const before = receiver.at("/picky").length;
    isMended = true;
    await expect.poll(() => receiver.at("/picky").length).toBe(before + 1);
    expect(receiver.at("/picky").at(-1).text).toBe(receiver.at("/picky")[0].text);
    await expect.poll(() => receiver.at("/redirecting").length).toBeGreaterThan(2);
    expect(receiver.at("/elsewhere")).toEqual([]);
  });

  test("deliveries outlast the receiver's outage and the service's, and keep their order", async () => {
    const { rig, api, receiver, register } = await start();
    await register("/hook");
    const { port } = receiver.server.address();
    receiver.server.close();
    const texts = range(6).map(String);
    const casts = texts.map((text) => rig.users[0].cast(START, text));
    await rig.post(...casts.slice(0, 3));
    await expect.poll(() => api.logged(/delivery failed/)).toEqual([expect.stringContaining("ECONNREFUSED")]);
    await api.stop();
    await rig.post(...casts.slice(3));
    await rig.start();
    receiver.server.listen(port, "127.0.0.1");
    await expect.poll(() => textsOf(receiver.deliveries)).toEqual(texts);
  });

  test("after a gap in the hub's events, the backfill delivers the net changes", async () => {
    const { rig, api, receiver, register } = await start();
    const [ada] = rig.users;
    await rig.post(ada.link(START, 2), ada.link(START, 3));
    await register("/hook", { "follow.created": {}, "follow.deleted": {}, "user.created": {} });
    await api.stop();
    await rig.post(ada.unlink(START + 1, 2), ada.link(START + 2, 2), ada.unlink(START + 1, 3));
    await (await rig.start({ reconcile: true })).get("user/bulk", { fids: 1 });
    await rig.admin.submitOnChainEvent(new TestUser(9).register());
    await expect
      .poll(() => receiver.deliveries.map(({ type, data }) => `${type} ${(data.target_user ?? data).fid}`))
      .toEqual(["follow.created 2", "follow.deleted 3", "user.created 9"]);
  });

  test("a private target is refused at registration, and again at delivery", async () => {
    const { rig, api, receiver, register } = await start();
    const byName = receiver.url.replace("127.0.0.1", "localhost");
    await Promise.all([register("/address"), register("/name", CASTS, byName)]);
    await api.stop();
    const strict = await rig.start({ allowPrivateWebhooks: false });
    for (const host of ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "[::1]", "[::ffff:127.0.0.1]"]) {
      const made = strict.neynar.publishWebhook({ name: "x", url: receiver.url.replace("127.0.0.1", host) });
      expect(await rejectionOf(made), host).toMatchObject({ http: 400, property: "url" });
    }
    await rig.post(rig.users[0].cast(START));
    await expect.poll(() => strict.logged(/private address.*delivery failed/)).toHaveLength(2);
    expect(receiver.deliveries).toEqual([]);
  });
});

const dev = clientOf(devnet.services.api, devnet.apiKey);
const FAIR = { name: "bot", url: "http://127.0.0.1:9/hook" };

test.each([
  [{ name: "" }, "name"],
  [{ url: "ftp://127.0.0.1/" }, "url"],
  [{ url: "http://a%zz:b@127.0.0.1/" }, "url"],
  [{ subscription: { "cast.made": {} } }, "subscription.cast.made"],
  [{ subscription: { "trade.created": {} } }, "subscription.trade.created"],
  [{ subscription: { "cast.created": { mentioned_fid: [1] } } }, "subscription.cast.created.mentioned_fid"],
  [{ subscription: { "cast.created": { author_fids: ["x"] } } }, "subscription.cast.created.author_fids.0"],
  [{ subscription: { "cast.created": { text: "(a)\\1" } } }, "subscription.cast.created.text"],
  [{ subscription: { "cast.deleted": { embeds: "(abcd{20}){50}x{1000}" } } }, "subscription.cast.deleted.embeds"],
  [{ subscription: { "cast.created": { minimum_author_score: 2 } } }, "subscription.cast.created.minimum_author_score"],
])("%j is refused, naming %s", async (changes, property) => {
  expect(await dev.send("POST", "webhook", { ...FAIR, ...changes })).toMatchObject({ http: 400, property });
});

test("in lyman dev, only a local page may use the webhook routes", async () => {
  const statusFrom = async (origin) => (await dev.send("POST", "webhook", FAIR, { origin })).http;
  const outside = ["https://evil.example", "null", "http://localhost.evil.example", "http://127.0.0.1.evil.example"];
  expect(await Promise.all(outside.map(statusFrom))).toEqual([403, 403, 403, 403]);
  expect((await dev.get("webhook/list")).webhooks).toEqual([]);
  const local = ["http://localhost:3000", "http://127.0.0.1:5173", "http://[::1]:80", "http://app.localhost"];
  expect(await Promise.all(local.map(statusFrom))).toEqual([200, 200, 200, 200]);
});

test("startDevnet registers a webhook with a fixed secret, which hears only of what comes next", async () => {
  const receiver = await startReceiver();
  const own = await startDevnet({ hubs: 1, accounts: 1, webhook: receiver.url });
  onTestFinished(own.stop);
  expect(own.webhook).toEqual({ url: receiver.url, secret: "lyman-dev-webhook-secret" });
  await own.createUser();
  await expect.poll(() => receiver.deliveries[0]).toMatchObject({ type: "user.created", data: { fid: 2 } });
  expect(isSigned(receiver.deliveries[0], own.webhook.secret)).toBe(true);
  await expect(startDevnet({ hubs: 1, accounts: 0, webhook: "localhost:3000" })).rejects.toThrow(
    /webhook: url must be an http/,
  );
});
