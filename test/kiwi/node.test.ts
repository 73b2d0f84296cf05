import { expectOneLine, range, sandbox } from "@lyman/testing/fixtures";
import { A, B, INDEX_A, INDEX_B, SIGNER } from "@lyman/testing/kiwi-vectors";
import { ethers } from "ethers";
import { expect, test } from "vitest";
import { cuttable } from "../services/support.ts";
import { expectPinnedRoutesServed } from "../surface/pinned.ts";
import { comment, delegation, now, sign, upvote, wallet } from "./client.ts";
import { asPublicChain, chainForFile, clientOf, startNode } from "./support.ts";

const chain = await chainForFile();
const NO_PASS = "Error: You must mint the Kiwi NFT to upvote and submit!";
const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

test("the published messages, in the published envelopes", async () => {
  await chain.mint(SIGNER);
  const node = await startNode(chain);
  await node.untilHolds(SIGNER);
  const ok = { status: "success", code: 200, message: "OK" };
  expect(await node.post(A)).toEqual({ ...ok, details: "Message included", data: { index: `0x${INDEX_A}` } });
  expect(await node.include(B)).toBe(`0x${INDEX_B}`);
  const added = { signer: SIGNER.address, identity: SIGNER.address };
  expect(await node.ask("list", { from: 0, amount: 5 })).toEqual({
    ...ok,
    details: 'Extracted posts from "0" and amount "5"',
    data: [{ ...A, ...added, index: INDEX_A }],
  });
  expect([await node.list("comment"), await node.list("comment", 1), await node.list("comment", 0, 0)]).toEqual([
    [{ ...B, ...added, index: INDEX_B }],
    [],
    [],
  ]);
  expect(await node.ask(`allowlist?address=${SIGNER.address.toLowerCase()}&cached=true`)).toEqual({
    ...ok,
    details: "Returning allow list",
    data: [SIGNER.address],
  });
  expect(await node.get(`allowlist?address=${wallet(29).address}`)).toEqual([]);
  expect(await node.post(B)).toEqual({
    status: "error",
    code: 400,
    message: "Bad Request",
    details: "Error: the message already exists",
  });
});

test("the pinned routes are all served", async () => {
  await expectPinnedRoutesServed("kiwi", (await startNode(chain)).url);
});

test("the metrics report the depth of each bounded queue", async () => {
  const metrics = await (await fetch(`${(await startNode(chain)).url}/metrics`)).text();
  const queues = metrics.match(/(?<=^lyman_queue_depth\{queue=")\w+(?="\} \d+$)/gm);
  expect(queues).toEqual(["inbox", "orphans", "gossip", "sync", "trie"]);
});

test("a holder and its delegate get in, and a stranger, a revoked key and a former holder do not", async () => {
  const [holder, key, stranger, heir] = [1, 2, 3, 4].map(wallet);
  const node = await startNode(chain);
  const token = await chain.mint(holder);
  // A stranger cannot take over a delegation that was meant for another.
  await chain.etch(stranger, await delegation(holder, key));
  await chain.etch(holder, await delegation(holder, key));
  await node.untilDelegated(key, holder);
  await node.include(upvote(holder, "https://a.example/1", now() - 9));
  await node.include(upvote(key, "https://a.example/2"));
  const authors = [holder, key].map(({ address }) => ({ signer: address, identity: holder.address }));
  expect(await node.list("amplify")).toMatchObject(authors);
  const rejectionOf = async (signer) => (await node.post(await upvote(signer, "https://a.example/3"))).details;
  expect(await rejectionOf(stranger)).toBe(NO_PASS);

  await chain.etch(holder, await delegation(holder, key, false));
  await node.untilDelegated(key, undefined);
  expect(await rejectionOf(key)).toBe(NO_PASS);
  await chain.transfer(holder, heir, token);
  await node.untilHolds(heir);
  expect(await rejectionOf(holder)).toBe(NO_PASS);

  const late = await startNode(chain, { bootstrap: [node.gossip] });
  await expect.poll(() => late.list("amplify")).toMatchObject(authors);

  const id = await chain.client.snapshot();
  await chain.etch(stranger, await delegation(stranger, wallet(5)), "setup");
  await Promise.all([node.untilHolds(stranger), node.untilDelegated(wallet(5), stranger)]);
  await chain.client.revert({ id });
  await chain.client.mine({ blocks: 6, interval: 0 });
  await Promise.all([node.untilHolds(stranger, false), node.untilDelegated(wallet(5), undefined)]);
});

test("duplicates, and bad input, which stores nothing", async () => {
  const [ann, bob] = [6, 7].map(wallet);
  for (const holder of [ann, bob]) await chain.mint(holder);
  const [time, clock] = [now(), { aheadMs: 0 }];
  const node = await startNode(chain, {}, () => time * 1000 + clock.aheadMs);
  await node.untilHolds(bob);
  const story = await node.include(upvote(ann, "https://www.b.example/?utm_source=x", 1_672_527_600, "🥝".repeat(80)));
  await node.include(comment(bob, story, " 👍 ", time + 59));
  for (const title of ["❤️", "\0".repeat(10_000)]) await node.include(comment(bob, story, title, time));
  const resubmission = { code: 200, details: "Resubmission detected", data: { index: story } };
  expect(await node.ask("messages?wait=true", await upvote(bob, "https://b.example", time))).toMatchObject(
    resubmission,
  );
  const before = await node.get("status");
  expect(before.messages).toBe(5);
  expect(await node.post(await upvote(ann, "https://b.example", time))).toMatchObject(resubmission);

  const good = await upvote(ann, "https://c.example", time);
  const { r, s, v } = ethers.Signature.from(good.signature);
  const twin = ethers.concat([r, ethers.toBeHex(CURVE_ORDER - BigInt(s), 32), ethers.toBeHex(55 - v)]);
  const changed = (fields) => ({ ...good, ...fields });
  for (const [body, reason, path = "messages"] of [
    ["{", "not JSON"],
    ["[]", "Wrongly formatted message: the request must be an object"],
    ["", "Wrongly formatted message: type is required"],
    [changed({ title: "x".repeat(600_000) }), "over the limit"],
    [changed({ type: "like" }), "Wrongly formatted message: type must be amplify or comment"],
    [changed({ title: "x".repeat(81) }), "Wrongly formatted message: title is over"],
    [changed({ title: "\ud83d" }), "half a character"],
    [changed({ index: 1 }), "has a field besides"],
    ...[
      "ftp://a.example",
      "https://a b",
      "https://[",
      "https:///a",
      "https://a.example/#a#b",
      `https://a.example/${"x".repeat(2031)}`,
    ].map((href) => [changed({ href }), "href must be"]),
    ...[String(time), 1.5, -1, 1e30].map((timestamp) => [changed({ timestamp }), "timestamp must be"]),
    ...[twin, `0x${good.signature.slice(2).toUpperCase()}`, good.signature.slice(0, -2)].map((signature) => [
      changed({ signature }),
      "65 bytes in lower case",
    ]),
    [changed({ signature: `0x${"0".repeat(128)}1b` }), "no key's"],
    [changed({ title: "altered" }), NO_PASS],
    [await upvote(wallet(29), "https://c.example", 5), NO_PASS],
    [await upvote(ann, "https://c.example", 1_672_527_599), "from before the year 2023"],
    [await upvote(ann, "https://c.example", time + 60), "seconds in the future"],
    [await upvote(ann, "https://c.example", time * 1000), "seconds in the future"],
    [
      await sign(ann, { type: "comment", title: "", href: "https://c.example", timestamp: time }),
      "href must be kiwi:0x",
    ],
    [await comment(ann, `0x${INDEX_A}`, "hi", time), "Didn't find root message of comment"],
    [await comment(ann, story, "hi", 1_672_527_600), "child timestamp must be greater than parent timestamp"],
    [await comment(bob, story, "123", time), "doesn't pass legitimacy criteria (duplicate)"],
    ...[
      { from: 0 },
      { from: -1, amount: 1 },
      { from: "0", amount: 1 },
      { from: 0, amount: 501 },
      { from: 0, amount: 1, type: "x" },
      { from: 0, amount: 1, x: 1 },
    ].map((list) => [list, "Error: Wrongly formatted message: ", "list"]),
    [undefined, "address must be", "allowlist?address=0x12"],
  ])
    expect(await node.ask(path, body), reason).toEqual({
      status: "error",
      code: 400,
      message: "Bad Request",
      details: expect.stringContaining(reason),
    });
  expect(await node.get("status")).toMatchObject({ root: before.root });
});

test("a node that has long been cut off from the chain takes no message, and still lists", async () => {
  const [line, clock] = [await cuttable(chain.url), { aheadMs: 0 }];
  const node = await startNode({ url: line.address }, {}, () => Date.now() + clock.aheadMs);
  line.setCut(true);
  await expect.poll(() => node.logger.lines.join()).toMatch("reading the chain failed");
  clock.aheadMs = 5 * 60_000 + 1;
  expect([(await node.post(A)).code, await node.list("amplify")]).toEqual([503, []]);
});

test("an RPC that answers with old blocks counts as cut off, though a local chain may rest", async () => {
  const holder = wallet(13);
  await chain.mint(holder);
  const inAnHour = () => Date.now() + 3_600_000;
  const codeAt = async (rpc, clock) => {
    const node = await startNode(rpc, {}, clock);
    await node.untilHolds(holder);
    return (await node.post(await upvote(holder, "https://g.example"))).code;
  };
  const publicChain = await asPublicChain(chain);
  expect(await codeAt(chain, inAnHour)).toBe(200);
  expect(await codeAt(publicChain, Date.now)).toBe(200);
  expect(await codeAt(publicChain, inAnHour)).toBe(503);
});

test("three nodes converge after a partition, with rival upvotes and comments beneath each", async () => {
  const [ann, key, bob] = [8, 9, 10].map(wallet);
  for (const holder of [ann, bob]) await chain.mint(holder);
  await chain.etch(ann, await delegation(ann, key));
  const apart = await Promise.all(range(3).map(() => startNode(chain)));
  const time = now() - 1000;
  const upvotes = [];
  for (const [place, node] of apart.entries()) {
    await node.untilDelegated(key, ann);
    upvotes.push(
      await node.include(upvote(place === 1 ? key : ann, `https://d.example/?utm_x=${place}`, time - place)),
    );
    let parent = upvotes[place];
    for (const depth of range(20))
      parent = await node.include(comment(bob, parent, `${place} ${depth}`, time + 30 * depth));
    await node.stop();
  }

  const nodes = [];
  for (const { dataDir } of apart)
    nodes.push(await startNode(chain, { dataDir, bootstrap: nodes.slice(-1).map(({ gossip }) => gossip) }));
  const everyStatus = () => Promise.all(nodes.map((node) => node.get("status")));
  await expect.poll(everyStatus).toMatchObject(Array(3).fill({ messages: 63 }));
  expect(new Set((await everyStatus()).map(({ root }) => root)).size).toBe(1);
  const comments = await nodes[0].list("comment");
  expect(comments).toHaveLength(60);
  for (const node of nodes) {
    expect(await node.list("amplify")).toMatchObject([{ index: upvotes[2].slice(2), identity: ann.address }]);
    expect(await node.list("comment")).toEqual(comments);
  }
});

test("gossip alone carries a new message", async () => {
  const holder = wallet(11);
  await chain.mint(holder);
  // Nothing listens at the address that each announces, so neither can sync.
  const first = await startNode(chain, { announceIp: "127.0.0.2" });
  const second = await startNode(chain, {
    announceIp: "127.0.0.2",
    bootstrap: [first.gossip.replace("127.0.0.2", "127.0.0.1")],
  });
  for (const node of [first, second]) {
    await node.untilHolds(holder);
    await expect.poll(() => node.get("status")).toMatchObject({ peers: 1 });
  }
  await first.include(upvote(holder, "https://e.example"));
  await expect.poll(() => second.list("amplify")).toHaveLength(1);
});

test("what was acknowledged survives kill -9", async () => {
  const [holder, box] = [wallet(12), sandbox()];
  await chain.mint(holder);
  box.env.HTTP_MESSAGES_MAX_PAGE_SIZE = "7";
  const child = await box.startService("kiwi", "-g", 0, "-r", 0, "-l", chain.url, "--data-dir", ".");
  const client = clientOf(child.url);
  await client.untilHolds(holder);
  expect((await client.ask("list", { from: 0, amount: 8 })).details).toMatch("from 0 to 7");
  await expectOneLine(box.run("kiwi", "-l", chain.url, "--data-dir", "."), /locked/);

  const messages = await Promise.all(range(100).map((number) => upvote(holder, `https://f.example/${number}`)));
  const acknowledged = [];
  async function send() {
    while (messages.length > 0)
      if (acknowledged.push((await client.include(messages.pop())).slice(2)) === 40) child.stop("SIGKILL");
  }
  await Promise.allSettled(range(8).map(send));
  await child.exited;
  expect(acknowledged.length).toBeGreaterThanOrEqual(40);
  const again = await startNode(chain, { dataDir: box.dir });
  expect((await again.list("amplify")).map(({ index }) => index)).toEqual(expect.arrayContaining(acknowledged));
});
