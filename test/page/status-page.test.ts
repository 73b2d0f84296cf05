// The tests share a network and a browser to save time. Each makes what it looks at; those that move the clock are last.
import { once } from "node:events";
import { createServer, get } from "node:http";
import * as sdk from "@farcaster/hub-nodejs";
import { fromHex, toHex } from "@lyman/common";
import { UserDataType as Field, MessageType as Type, toFarcasterTime, UserNameProof } from "@lyman/protocol";
import { describeInBrowser } from "@lyman/testing/browser";
import { ok, range, verifySolana } from "@lyman/testing/fixtures";
import { startChain } from "@lyman/testing/other-chains";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { TestUser } from "@lyman/testing/users";
import { Wallet } from "@lyman/testing/wallet";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { SECRET, startNetwork } from "./network.ts";
import { afterPolls, eventually, instrument, lookUp, part, polledRoutes, sidewaysScroll, textsOf } from "./tab.ts";

const NICKNAME = `<img src=x onerror=alert(1)>${"W".repeat(80)}`;
const PHONE = { width: 360 };

const feedRows = (page) => part(page, "Feed").locator("li");

async function serve(handle) {
  const server = createServer(handle);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(server, { url: `http://127.0.0.1:${server.address().port}` });
}

describeInBrowser("the status page", (openTab) => {
  const open = (url, options) => openTab(url, { ...options, initScript: instrument });
  let net: Awaited<ReturnType<typeof startNetwork>>;
  beforeAll(async () => {
    net = await startNetwork(NICKNAME);
    const owner = fromHex(net.devnet.accounts[1].custodyAddress);
    const proof = { name: Buffer.from("second"), fid: 2, owner, type: 1, timestamp: 1_750_000_000 };
    await net.adminCalls.submitUserNameProof(UserNameProof.create(proof));
    const userDataBody = { type: Field.USERNAME, value: "second" };
    await net.post(net.sign(2, Type.USER_DATA_ADD, { timestamp: toFarcasterTime(Date.now()), userDataBody }));
    // The registry knows nothing of that name, so the peer rejects that message, and a gap remains.
    await net.client.forceSync({ peerId: (await net.status()).peers[0].peerId });
  });
  afterAll(() => net?.close());

  test("shows chain, disk and a peer's gap, in light and dark, under a proxy's sub-path", async () => {
    const proxy = await serve(({ url }, response) =>
      get(net.url + url.slice("/hubs/one/".length), (reply) =>
        reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
      ).on("error", () => response.destroy()),
    );
    const page = await open(`${proxy.url}/hubs/one/`);
    const { chains, disk, records, peers } = await net.status();
    await eventually(part(page, "Chain")).toContain(`Up to date Last block read ${chains[0].nextBlock - 1} `);
    await eventually(page.locator(".figures")).toMatch(
      `0 of 1 up to 3 records apart Chain lag 0 blocks nothing left to read Records ${records} 4 fids, 5 fnames`,
    );
    const [, total, unit] = (await part(page, "Disk").innerText()).match(/ of ([\d.]+) ([MGT])B/);
    expect((total * { M: 1e6, G: 1e9, T: 1e12 }[unit]) / disk.totalBytes).toBeCloseTo(1, 1);

    await afterPolls(part(page, "Peers").locator("tbody")).toMatch(
      RegExp(`${peers[0].peerId.slice(-8)} ${peers[0].address} .* Apart .* 1 2 1 rejected as bad_request.conflict$`),
    );

    const brightness = (property) =>
      page.evaluate((name) => Number(getComputedStyle(document.documentElement)[name].match(/\d+/)[0]), property);
    expect((await brightness("backgroundColor")) - (await brightness("color"))).toBeGreaterThan(200);
    await page.emulateMedia({ colorScheme: "dark" });
    expect((await brightness("color")) - (await brightness("backgroundColor"))).toBeGreaterThan(200);
  });

  test("the feed starts with the latest, and puts each type of message in words", async () => {
    const cast = net.cast(1, "é🔭  and !", { mentions: [2, 99], mentionsPositions: [7, 12] });
    await net.post(cast);
    const page = await open(net.url);
    await eventually(feedRows(page).first()).toMatch(/^@user1 posted .* é🔭 @second and @fid:99!$/);

    const user = new TestUser(77);
    for (const event of user.onboarding(10)) await net.adminCalls.submitOnChainEvent(event);
    const now = toFarcasterTime(Date.now());
    const [custody, signer] = [new Wallet(net.devnet, 0).signer, new sdk.NobleEd25519Signer(Buffer.alloc(32, 7))];
    const terms = {
      fid: 1n,
      key: await ok(signer.getSignerKey()),
      scopes: [1],
      ttl: 3600,
      nonce: 1,
      deadline: now + 600,
    };
    const keyAdd = await ok(
      sdk.makeKeyAdd(await ok(sdk.makeKeyAddBody(terms, custody)), { fid: 1, network: 3 }, signer),
    );
    const keyRemoveBody = await ok(sdk.makeKeyRemoveBody({ ...terms, nonce: 2 }, custody));
    const told = [
      [net.cast(3, "yes", { parent: cast }), /^@user3 replied to @user1$/],
      [net.cast(3, "hi", { parentUrl: "chain://a" }), /^@user3 posted in chain:\/\/a$/],
      [user.removeCast(now, Buffer.alloc(20, 1)), /^fid 77 deleted a cast$/],
      [
        net.sign(2, Type.REACTION_ADD, { reactionBody: { type: 1, targetCastId: { fid: 1, hash: cast.hash } } }),
        /^@second liked a cast by @user1$/,
      ],
      [user.unreact(now, "chain://a", 2), /took back a recast of chain:\/\/a$/],
      [user.compactLinks(now - 1, [1, 2]), /compacted their “follow” links to 2 fids$/],
      [user.link(now, 2), /^fid 77 followed @second$/],
      [user.unlink(now, 3, "block"), /removed a “block” link to @user3$/],
      [verifySolana(user, now, user.key), /verified the address \w{8}…\w{6}$/],
      [user.unverify(now, Buffer.alloc(20, 0xab)), /removed the address 0xababab…ababab$/],
      [user.setProfile(now, "Hello"), /set their bio to “Hello”$/],
      [user.lend(now, 3, 2), /lent 2 storage units to @user3$/],
      [{ bytes: Buffer.from(sdk.Message.encode(keyAdd).finish()) }, /^@user1 added the key 0x\w+…\w+$/],
      [net.sign(1, Type.KEY_REMOVE, { timestamp: now + 2, keyRemoveBody }), /^@user1 removed the key 0x\w+…\w+$/],
    ];
    await net.post(...told.map(([message]) => message));
    const onChain = [
      /^fid 77 was registered on chain$/,
      /added the key .* on chain$/,
      /rented 10 storage units on chain$/,
    ];
    const expected = [...onChain, ...told.map(([, words]) => words)].map((words) => expect.stringMatching(words));
    await afterPolls(feedRows(page).first()).toContain("removed the key");
    const deeds = async () => (await textsOf(feedRows(page).locator(".line > p"))).slice(0, expected.length).reverse();
    await expect.poll(deeds).toEqual(expected);
  });

  test("the feed stays bounded under a flood, and stops polling when hidden, paused or being read", async () => {
    const page = await open(net.url);
    const state = part(page, "Feed").locator(".badge");
    await feedRows(page).first().waitFor();
    // Polls, and no subscription, so an address may have any number of tabs.
    await expect.poll(() => polledRoutes(page), { interval: 100 }).toEqual(["events", "status"]);
    await page.getByRole("button", { name: "Pause" }).press("Enter");
    await eventually(state).toBe("Paused");
    await expect.poll(() => polledRoutes(page)).toEqual(["status"]);
    await page.evaluate(() => setHidden(true));
    await page.keyboard.press("Enter");

    for (const round of range(3)) {
      await net.post(...range(45).map((n) => net.cast(4, `flood ${round}.${n}`)));
      expect(await polledRoutes(page)).toEqual([]);
      // Showing the tab briefly triggers one poll.
      await page.evaluate(() => [false, true].map(setHidden));
      await eventually(feedRows(page).first()).toContain(`flood ${round}.45`);
    }
    await eventually(state).toBe("Busy: a sample");
    expect(await feedRows(page).count()).toBe(40);
    expect(await textsOf(page.locator(".follows-gap .cast-text"))).toEqual(["flood 3.43"]);
    expect(await textsOf(feedRows(page).nth(3).locator(".cast-text"))).toEqual(["flood 2.45"]);

    await page.evaluate(() => setHidden(false));
    await eventually(state).toBe("Live");
    await page.keyboard.press("Tab");
    await eventually(state).toBe("Held while you read");
    await expect.poll(() => polledRoutes(page)).toEqual(["status"]);
  });

  test("looks up an fid or a username, with paging, deep links and the back button", async () => {
    // With the one that the network comes with, these fill two pages exactly.
    await net.post(
      net.profile(2, Field.DISPLAY, "Number Two"),
      net.profile(2, Field.BIO, "A bio"),
      ...range(19).map((n) => net.cast(2, `cast ${n}`)),
    );
    const { custodyAddress } = net.devnet.accounts[1];
    const page = await open(`${net.url}#/fid/2`);
    const [main, casts] = [page.locator("main"), part(page, "Casts").locator(".cast-text")];
    const pages = [/^Every account .* \| cast 19 .* cast 11$/, /^cast 10 .* cast 1$/];
    await eventually(part(page, "Profile")).toMatch(
      RegExp(`^Number Two @second · fid 2 A bio .* Custody ${custodyAddress}$`, "i"),
    );
    const { signers } = await net.client.getSignersByFid({ fid: 2 });
    await eventually(part(page, "Keys")).toContain(`${toHex(signers[0].key)} Added on chain`);
    await eventually(part(page, "Storage used")).toMatch(/Rented 1,000 units Casts 20 of 100,000 .* User data 3 of/);
    await eventually(casts).toMatch(pages[0]);
    await page.getByRole("button", { name: "Next" }).press("Enter");
    await eventually(casts).toMatch(pages[1]);
    expect(await page.getByRole("button", { name: "Next" }).isDisabled()).toBe(true);
    await page.getByRole("button", { name: "Previous" }).press("Enter");
    await eventually(casts).toMatch(pages[0]);

    for (const [typed, answer] of [
      ["999", "knows no fid 999."],
      ["@999", "knows nobody named “999”."],
      ["9".repeat(30), "cannot look that up"],
      ["ab".repeat(20), `has no cast 0x${"ab".repeat(20)}.`],
      [" @Second ", "Number Two"],
    ]) {
      await lookUp(page, typed);
      await eventually(main).toContain(answer);
    }
    expect(page.url()).toBe(`${net.url}#/name/second`);
    expect(await page.evaluate(() => document.activeElement.tagName)).toBe("MAIN");
    await page.goBack();
    await eventually(main).toContain("has no cast");
    await page.getByRole("link", { name: "Overview" }).press("Enter");
    await eventually(main).toContain("Messages merged per second");
  });

  test("shows a cast with a bounded part of its thread, and leads to the rest", async () => {
    const line = [net.cast(1, "level 0", { parent: net.cast(3, "never posted") })];
    for (const level of range(8)) line.push(net.cast(1, `level ${level}`, { parent: line.at(-1) }));
    const replies = range(11).map((n) => net.cast(3, `reply ${n}`, { parent: line.at(-1) }));
    await net.post(...line, ...replies, ...range(3).map((n) => net.cast(4, `answer ${n}`, { parent: replies[10] })));
    const page = await open(net.url);
    const [thread, below] = ["Thread", "Replies"].map((name) => part(page, name).locator(".cast-text"));
    const follow = (name) => page.getByText(name, { exact: true }).press("Enter");

    await lookUp(page, line.at(-1).hash.toString("hex").toUpperCase());
    await eventually(thread).toBe(
      range(7, 2)
        .map((n) => `level ${n}`)
        .join(" | "),
    );
    await eventually(below).toBe(
      range(10)
        .map((n) => `reply ${n}`)
        .join(" | "),
    );
    await follow("Next");
    await eventually(below).toBe("reply 11 | answer 1 | answer 2");
    await follow("More replies");
    await eventually(below).toBe("answer 1 | answer 2 | answer 3");
    await follow("Earlier in this thread");
    await eventually(part(page, "Thread")).toMatch(
      /A cast by @user3 that was deleted, or is not on this hub .* level 0 .* level 2 0x/,
    );
  });

  test("hostile text stays text, loads nothing, and fits a phone", async () => {
    let connections = 0;
    const { url } = (await serve((_, response) => response.end())).on("connection", () => connections++);
    const markup = `<img src=${url}><script>alert(1)</script><a href="javascript:alert(1)">x</a><link rel=preconnect href=${url}>`;
    const embeds = [{ url: `${url}/${"e".repeat(200)}.png` }, { url: "javascript:alert(1)" }];
    const cast = net.cast(3, markup, { embeds, parentUrl: `${url}/channel` });
    const fields = {
      PFP: `${url}/pfp.png`,
      URL: "javascript:alert(2)",
      DISPLAY: "<b onclick=alert(1)>\u202eB</b>",
      BIO: markup,
    };
    await net.post(
      cast,
      net.cast(3, "W".repeat(320), { parent: cast }),
      net.cast(3, `\u2069\u202egnp.exe z${"\u0301".repeat(100)}${"\n".repeat(50)}end`, { parent: cast }),
      net.cast(3, "é!", { parent: cast, mentions: [1], mentionsPositions: [1] }),
      net.sign(3, Type.REACTION_ADD, { reactionBody: { type: 1, targetUrl: `${url}/liked` } }),
      net.sign(3, Type.LINK_ADD, { linkBody: { type: "<hr>", targetFid: 1 } }),
      ...Object.entries(fields).map(([name, value]) => net.profile(3, Field[name], value)),
    );
    const inCasts = [markup, ...embeds.map((embed) => embed.url), `${url}/channel`, "W".repeat(320), "é@user1!"];
    inCasts.push(`\ufffdgnp.exe z${"\u0301".repeat(4)} end`, "<b onclick=alert(1)>\ufffdB</b>");

    const page = await open(net.url, PHONE);
    for (const [fragment, texts] of [
      ["#/", [...inCasts, NICKNAME, `${url}/liked`, "“<hr>”", fields.PFP]],
      ["#/fid/3", [...inCasts, fields.PFP, fields.URL]],
      [`#/cast/${toHex(cast.hash)}`, inCasts],
      [`#/name/${encodeURIComponent("<hr>%")}`, ["<hr>%"]],
      ["#/name/%E0<hr>", ["%E0"]],
    ]) {
      await page.goto(net.url + fragment);
      const missing = async () => {
        const [shown] = await textsOf(page.locator("body"));
        return shown.includes("Loading…") ? texts : texts.filter((text) => !shown.includes(text));
      };
      await page.waitForFunction((isHome) => isHome === !document.querySelector(".look-up"), fragment === "#/");
      await expect.poll(missing).toEqual([]);
      const targets = await page.$$eval("body :is([src], [href]):not(footer *)", (all) =>
        all.map((one) => one.getAttribute("href") ?? one.getAttribute("src")),
      );
      expect(targets.filter((target) => !target.startsWith("#/"))).toEqual(["icon.svg"]);
      expect(await page.locator("body :is(script, hr, link, [onclick], [onerror])").count()).toBe(0);
      expect(await sidewaysScroll(page)).toBe(0);
    }
    expect(connections).toBe(0);
  });

  test("says when the hub is gone, recovers by itself, and reports a failing RPC without its key", async () => {
    const [page, tab, ethereum] = await Promise.all([open(net.url, PHONE), open(net.url), startChain(1)]);
    const health = part(page, "Health");
    const { custodyAddress } = net.devnet.accounts[0];
    await Promise.all([
      feedRows(page).first().waitFor(),
      feedRows(tab).first().waitFor(),
      ethereum.setName("first.eth", custodyAddress),
    ]);
    await net.stop();
    await lookUp(tab, "2");
    await afterPolls(health).toMatch(/^Not answering The hub was last heard at/);
    await eventually(part(page, "Feed").locator(".badge")).toBe("Stopped");
    await eventually(tab.locator("main")).toContain("The hub did not answer");

    const bodies = [];
    page.on("response", (response) => bodies.push(response.text().catch(() => "")));
    let isFailing = false;
    const refusal = { status: 401, error: { code: -32000, message: `the key ${SECRET} has expired` } };
    const rpc = await startRpcProxy(
      () => net.devnet.chain.url,
      () => (isFailing ? refusal : undefined),
    );
    await net.start({ l2RpcUrl: `${rpc}/${SECRET}`, ethMainnetRpcUrl: ethereum.url, bootstrap: [] });
    const timestamp = toFarcasterTime(Date.now());
    const usernameProofBody = {
      name: Buffer.from("first.eth"),
      owner: fromHex(custodyAddress),
      fid: 1,
      type: 2,
      timestamp: timestamp + sdk.FARCASTER_EPOCH / 1000,
    };
    await net.post(net.sign(1, Type.USERNAME_PROOF, { timestamp, usernameProofBody }));
    await afterPolls(page.getByRole("status")).toMatch(/^Healthy/);
    await afterPolls(feedRows(page)).toContain("@user1 proved the name first.eth");
    await afterPolls(part(tab, "Profile")).toContain("@second");

    isFailing = true;
    await afterPolls(health).toMatch(/^Needs attention .* Warning Chain 10 cannot be read\. The hub's log says why/);
    await eventually(page.locator(".figures")).toContain("Chain lag – an RPC is failing");
    net.skip(6 * 60_000);
    await afterPolls(health).toMatch(/^Not ready .* Error Chain 10 cannot be read/);
    await expect.poll(() => page.title()).toMatch(/^Not ready/);
    expect(await sidewaysScroll(page)).toBe(0);
    const seen = [await page.content(), ...(await Promise.all(bodies))].join();
    expect(seen).toContain("chain_failing");
    expect(seen).not.toContain(SECRET);
  });

  test("the chart suits a hub's first minute and its second hour", async () => {
    await net.stop();
    await net.start({ l2RpcUrl: undefined, bootstrap: [] });
    await net.post(...range(30).map((n) => net.cast(1, `early ${n}`)));
    net.skip(30_000);
    const page = await open(net.url);
    const chart = part(page, "Messages merged per second");
    const labels = () => chart.locator(".rate-tick, .age-tick").allTextContents();
    const barArea = () =>
      chart
        .locator(".bar")
        .evaluateAll((bars) => bars.reduce((sum, bar) => sum + Number.parseFloat(bar.getAttribute("height")), 0));
    await expect.poll(async () => (await labels()).slice(-5)).toEqual(["−1 min", "−45 s", "−30 s", "−15 s", "now"]);
    // Each bar is five seconds wide.
    expect(((await barArea()) / 100) * (await labels()).at(-6) * 5).toBeCloseTo(30, 1);
    await eventually(page.locator("main")).toMatch(
      /30 messages since the start.* No peer is connected\..* This hub reads no chain\./,
    );

    net.skip(65 * 60_000);
    await afterPolls(chart).toContain("Nothing merged in this time");
    await net.post(...range(120).map((n) => net.cast(1, `late ${n}`)));
    net.skip(120_000);
    await afterPolls(chart).toContain("150 messages since the start");
    expect((await labels()).slice(-5)).toEqual(["−60 min", "−45 min", "−30 min", "−15 min", "now"]);
    expect(((await barArea()) / 100) * (await labels()).at(-6) * 60).toBeCloseTo(120, 0);
    expect(await chart.getByRole("img").getAttribute("aria-label")).toMatch(
      /^Over the last 1 h, the peak was [\d.]+ a second$/,
    );
  });
});
