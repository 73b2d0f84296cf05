import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate, setTimeout } from "node:timers/promises";
import { hash160, Message, UserNameProof } from "@lyman/protocol";
import { checkDatabase } from "@lyman/storage";
import { alice, bob, expectOneLine, hex, ok, rawClient, sdkClient, toSdk } from "@lyman/testing/fixtures";
import { propertyRuns, TestUser } from "@lyman/testing/users";
import fc from "fast-check";
import { generate } from "selfsigned";
import { expect, test } from "vitest";
import { linesOfHub, linesOfSnapchain, untilSame } from "./judge.ts";
import { FIDS, startNetwork } from "./main-network.ts";
import { listOf, mirrorRig } from "./rig.ts";
import { shardOf } from "./snapchain.ts";

/** Checks that the mirror holds all of these fids, and nothing of any other. */
const untilEqual = ({ grpc }, node, fids) =>
  untilSame(
    () => linesOfHub(grpc, FIDS),
    () => linesOfSnapchain(node, fids),
  );

const countOf = (node, name) => node.calls.filter((call) => call === name).length;

test("killed at random moments, with events lost and a changed list, it ends with those fids and no others", async () => {
  const { node, play } = await startNetwork();
  const { box, start } = mirrorRig(node.address);
  const lists = [
    [1, 2, 3, 4, 5],
    [3, 4, 5, 6, 7],
  ];
  expect(new Set(lists[1].map(shardOf)).size).toBe(2);
  node.maxPageSize = 3;
  node.drops = ({ id }) => (id + Math.floor(id / 16_384)) % 7 === 0;
  play(600);
  for (const [round, delayMs] of fc.sample(fc.noBias(fc.nat(600)), { seed: 3, numRuns: propertyRuns(2) }).entries()) {
    writeFileSync(
      join(box.dir, "fids.csv"),
      `\ufeffname,fid\r\n${lists[round % 2].map((fid) => `x,${fid}\r\n`).join("")}`,
    );
    const subscriptions = countOf(node, "subscribe");
    const mirror = await box.startHub("mirror", ["--follow", node.address, "--fids-file", "fids.csv"]);
    // By then it has saved its cursors, so the next start must resume.
    await expect.poll(() => countOf(node, "subscribe")).toBeGreaterThan(subscriptions);
    // The wait is the random moment, and nothing rests on its length.
    for (const deadline = performance.now() + delayMs; performance.now() < deadline; await setTimeout(40)) play(20);
    await mirror.stop("SIGKILL");
  }
  const mirror = await start({ fids: listOf(lists[1]) });
  for (let round = 0; round < 20; round++, await setImmediate()) play(20);
  await untilEqual(mirror, node, lists[1]);
  expect((await mirror.client.getFids({ shardId: 1 })).fids).toEqual(lists[1]);
  expect(mirror.logged(/comparing every fid|rejected a record/)).toEqual([]);
  await mirror.stop();
  expect((await checkDatabase(join(box.dir, "mirror/db"))).damage).toEqual([]);
  await expectOneLine(box.run("start", "--data-dir", "mirror"), /is a mirror: start with --follow/);
});

test("gaps are refilled, a silent stream is opened again, and a long outage is reconciled", async () => {
  const { node, play } = await startNetwork();
  const mirror = await mirrorRig(node.address).start();
  await mirror.caughtUp;
  // Each kind of loss in turn: a block's first event, a later one, and whole blocks.
  for (const drops of [
    ({ type }) => type === 11,
    ({ id }) => id % 16_384 === 2,
    ({ blockNumber }) => blockNumber % 3 > 0,
  ]) {
    node.drops = drops;
    play(100);
  }
  node.drops = () => false;
  node.endBlock();
  await untilEqual(mirror, node, FIDS);
  expect(countOf(node, "subscribe")).toBe(2);

  node.muteStreams();
  play();
  await untilEqual(mirror, node, FIDS);
  expect(mirror.logged(/has gone silent/)).not.toEqual([]);
  expect(mirror.logged(/comparing every fid/)).toHaveLength(1);

  node.stop();
  await expect
    .poll(async () => (await mirror.client.getStatus({})).problems)
    .toMatchObject([{ code: "upstream_failing", isError: false }]);
  play(400);
  for (const event of new TestUser(9).onboarding()) node.addChainEvent(event);
  node.endBlock();
  node.forgetEvents();
  await node.start();
  await untilSame(
    () => linesOfHub(mirror.grpc, [...FIDS, 9]),
    () => linesOfSnapchain(node, [...FIDS, 9]),
  );
  expect(mirror.logged(/comparing every fid/).at(-1)).toMatch("no longer has the events");
});

test("--follow-graph tracks the fids that the listed ones follow, and drops them again", async () => {
  const { node, post } = await startNetwork();
  const carol = new TestUser(3);
  post(
    ...FIDS.map((fid) => new TestUser(fid).cast(1)),
    alice.link(2, 3),
    bob.link(2, 3),
    bob.link(3, 4),
    carol.link(2, 5),
    alice.link(3, 6, "block"),
  );
  const rig = mirrorRig(node.address);
  const mirror = await rig.start({ fids: listOf([1, 2]), withFollowed: true });
  await mirror.caughtUp;
  expect(await linesOfHub(mirror.grpc, FIDS)).toEqual(linesOfSnapchain(node, [1, 2, 3, 4]));
  post(alice.unlink(4, 3), alice.link(5, 7), bob.compactLinks(6, [3]), new TestUser(7).cast(7));
  await untilEqual(mirror, node, [1, 2, 3, 7]);
  await mirror.stop();
  await untilEqual(await rig.start({ fids: listOf([1]), withFollowed: true }), node, [1, 7]);
});

test("it takes what only Snapchain's rules allow, and no forgery", async () => {
  const { node } = await startNetwork();
  const address = Buffer.alloc(20, 7);
  const dataOnly = { ...toSdk(alice.cast(1, "a", { parentUrl: "u" })), dataBytes: undefined };
  // As prost writes it, with no empty lists.
  dataOnly.hash = hash160(Buffer.from("08011001180120032a063a0175220161", "hex"));
  dataOnly.signature = alice.key.sign(dataOnly.hash);
  const forgeries = (time) => [
    { ...toSdk(alice.cast(time)), signer: bob.key.publicKey },
    { ...toSdk(alice.cast(time + 1)), dataBytes: toSdk(alice.cast(time + 1, "altered")).dataBytes },
  ];
  for (const message of [
    dataOnly,
    ...forgeries(10),
    ...[alice.verify(2, address), bob.verify(3, address), alice.prove(4, "alice.eth")].map(toSdk),
  ])
    node.merge(message);
  node.addChainEvent(alice.removeKey());
  node.endBlock();
  node.forgetEvents();
  const { client, caughtUp, http } = await mirrorRig(node.address).start({ fids: listOf([1, 2]) });
  await caughtUp;
  for (const message of forgeries(20)) node.merge(message);
  node.endBlock();
  await expect
    .poll(async () => (await client.getStatus({})).mirror)
    .toMatchObject({ upstream: "Snapchain", fids: 2, fidsLeft: 0, refused: 4 });

  const { messages } = await client.getCastsByFid({ fid: 1 });
  expect(messages.map((bytes) => hex(hash160(Message.decode(bytes).dataBytes)))).toEqual([hex(dataOnly.hash)]);
  for (const fid of [1, 2]) expect((await client.getFidAddressType({ fid, address })).isVerified).toBe(true);
  expect((await client.getOnChainSignersByFid({ fid: 1 })).events).toEqual([]);
  expect(await (await fetch(`${http}/v1/userNameProofByName?name=alice.eth`)).json()).toMatchObject({ fid: 1 });
  const metrics = await (await fetch(`${http}/metrics`)).text();
  expect(metrics.match(/(?<=^lyman_queue_depth\{queue=")\w+/gm)).toEqual(["writes", "trie"]);
  await expect(client.getSyncMetadataByPrefix({ prefix: Buffer.alloc(0) })).rejects.toThrow(
    "a mirror offers nothing to diff sync",
  );
});

test("a verification that only another shard prunes stays", async () => {
  const { node, post } = await startNetwork();
  const mirror = await mirrorRig(node.address).start();
  await mirror.caughtUp;
  for (const number of [1, 2, 3]) post(...[alice, bob].map((user) => user.verify(number, Buffer.alloc(20, number))));
  post(alice.cast(4), bob.cast(4));
  await untilEqual(mirror, node, FIDS);
});

test("lists that lag, or leave an fname out, lose no record permanently", async () => {
  const { node } = await startNetwork();
  node.transferFname(UserNameProof.create({ name: Buffer.from("alice"), fid: 1, type: 1, timestamp: 1_750_000_000 }));
  for (const message of [alice.setProfile(1, "alice", 6), alice.link(2, 5)]) node.merge(toSdk(message));
  node.endBlock();
  node.forgetEvents();
  node.merge(toSdk(alice.cast(3)));
  node.endBlock();
  node.hides = ({ name, data }) => !!name || data.timestamp > 2;
  const mirror = await mirrorRig(node.address).start({ fids: listOf([1]) });
  await untilEqual(mirror, node, [1]);

  const comparisons = () => countOf(node, "getSignersByFid");
  const before = comparisons();
  node.hides = ({ name, data }) => !!name || (data.timestamp > 2 && comparisons() === before + 1);
  node.merge(toSdk(alice.compactLinks(4, [])));
  node.endBlock();
  await expect.poll(comparisons).toBeGreaterThan(before + 1);
  await untilEqual(mirror, node, [1]);
});

test("a mirror that gets answers, but no events, stops being ready", async () => {
  const [{ node, play }, clock] = [await startNetwork(), { aheadMs: 0 }];
  const { client, caughtUp } = await mirrorRig(node.address).start({}, {}, () => Date.now() + clock.aheadMs);
  await caughtUp;
  node.limits = (call) => call === "subscribe";
  node.muteStreams();
  play(10);
  await expect.poll(() => countOf(node, "subscribe")).toBeGreaterThan(2);
  clock.aheadMs = 10 * 60_000;
  const greetings = countOf(node, "getInfo");
  await expect.poll(() => countOf(node, "getInfo")).toBeGreaterThan(greetings + 1);
  expect((await client.getStatus({})).isReady).toBe(false);
  node.limits = () => false;
  await expect.poll(async () => (await client.getStatus({})).isReady).toBe(true);
});

test("a hosted node: TLS, an API key, a rate limit, and submissions with their rejections", async () => {
  const tls = await generate([{ name: "commonName", value: "localhost" }], {
    keyType: "ec",
    extensions: [{ name: "subjectAltName", altNames: [{ type: 2, value: "localhost" }] }],
  });
  const { node, play } = await startNetwork({ tls, apiKey: "sesame" });
  const { box, start } = mirrorRig(node.address);
  await expect(start({ apiKey: "sesame" })).rejects.toThrow("a hosted one needs --upstream-tls");
  await expect(start({ apiKey: "sesame", tls: {} })).rejects.toThrow(/self.signed certificate/);
  await expect(start({ apiKey: "wrong", tls: { ca: tls.cert } })).rejects.toThrow("Give --upstream-api-key");

  play(100);
  const limited = [];
  node.limits = () => node.calls.length % 20 === 0 && limited.push(node.calls.length) > 0;
  writeFileSync(join(box.dir, "ca.pem"), tls.cert);
  box.env.LYMAN_UPSTREAM_API_KEY = "sesame";
  const flags = [
    "--data-dir",
    "hosted",
    "-r",
    0,
    "-h",
    0,
    "--follow",
    node.address,
    "--fids",
    "1-4",
    "--upstream-tls-ca",
    "ca.pem",
  ];
  const child = box.spawn(["start", ...flags, "--log-level", "debug"]);
  const [started] = await Promise.all([child.line(/hub started/), child.line(/caught up/)]);
  const mirror = JSON.parse(started);
  expect(await linesOfHub(mirror.grpc, FIDS)).toEqual(linesOfSnapchain(node, [1, 2, 3, 4]));
  expect(limited.length).toBeGreaterThan(1);
  expect(await rawClient(mirror.grpc).getStatus({})).toMatchObject({ network: 1, isReady: true, problems: [] });
  expect(mirror.gossip).toBeUndefined();

  node.limits = () => false;
  const [client, cast] = [sdkClient(mirror.grpc), toSdk(alice.cast(9000))];
  await ok(client.submitMessage(cast));
  await expect.poll(async () => (await client.getCast({ fid: 1, hash: cast.hash })).isOk()).toBe(true);
  expect((await client.submitMessage(cast)).error).toMatchObject({
    errCode: "bad_request.duplicate",
    message: "message has already been merged",
  });
  const batch = [cast, ...FIDS.slice(1).map((fid) => toSdk(new TestUser(fid).cast(9001)))];
  const { messages } = await ok(client.submitBulkMessages({ messages: batch }));
  expect(messages.map(({ message, messageError }) => messageError?.errCode ?? message.data.fid)).toEqual([
    "bad_request.duplicate",
    ...FIDS.slice(1),
  ]);
  await expect(rawClient(mirror.grpc).submitMessage(Buffer.of(255, 255))).rejects.toMatchObject({
    errCode: "bad_request.parse_failure",
  });
  node.limits = (call) => call === "submitMessage";
  expect((await client.submitMessage(toSdk(alice.cast(9002)))).error).toMatchObject({
    errCode: "unavailable",
    message: expect.stringMatching("rate limit"),
  });
  expect(JSON.stringify(await child.stop())).not.toContain("sesame");
});
