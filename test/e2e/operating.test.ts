// A hub as its operator meets it: settings, probes, metrics, logs and the commands that watch it.
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ID_REGISTRY_ADDRESS } from "@farcaster/hub-nodejs";
import { createIdentity, writeIdentity } from "@lyman/gossip/identity";
import { alice, quickSandbox, sandbox, startKnownHub } from "@lyman/testing/fixtures";
import { deadUrl } from "@lyman/testing/loopback";
import { startChain } from "@lyman/testing/other-chains";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { startDevnet } from "lyman/devnet";
import { afterAll, expect, test } from "vitest";

const devnet = await startDevnet({ hubs: 1, accounts: 3 });
afterAll(() => devnet.stop());
const [first] = devnet.hubs;
const [firstAddress, firstId] = first.gossip.split("/p2p/");

const get = async (url) => (await fetch(url)).json();
const jsonOf = async (pending) => JSON.parse((await pending).stdout);
const chainUrl = () => devnet.chain.url;

test("a hub is not ready until it has read the chain, and then all agree on how it is doing", async () => {
  let isChainHeld = true;
  const rpc = await startRpcProxy(chainUrl, ({ method }, { authorization }) => {
    if (authorization !== "Bearer hunter2-token") return { status: 401 };
    const message = `no logs for /hunter2-key with ${authorization}`;
    return isChainHeld && method === "eth_getLogs" ? { error: { code: -32000, message } } : undefined;
  });
  const box = sandbox();
  const settings = `l2RpcUrl = "${rpc}/hunter2-key"\r\nbootstrap = ["${firstAddress}"]\r\nrpcAuth = "ann:hunter2-password"`;
  writeFileSync(join(box.dir, "hub.toml"), `\ufeff${settings}\r\ndataDir = "hub"`, "utf16le");
  box.env.L2_RPC_AUTHORIZATION_HEADER = "Bearer hunter2-token";
  const hub = await box.startHub("hub", ["-c", "hub.toml"]);
  expect(statSync(join(box.dir, "hub/db/running.json")).mode & 0o077).toBe(0);

  await expect
    .poll(() => get(`${hub.http}/readyz`))
    .toMatchObject({ ok: false, problems: [{ code: "chain_failing" }] });
  const codes = () =>
    Promise.all(["healthz", "readyz"].map(async (path) => (await fetch(`${hub.http}/${path}`)).status));
  expect(await codes()).toEqual([200, 503]);
  const whileFailing = await get(`${hub.http}/v1/status`);
  expect(whileFailing.chains[0].lagBlocks).toBeGreaterThan(0);

  isChainHeld = false;
  await expect.poll(codes).toEqual([200, 200]);
  const watch = box.spawn(["status", "-c", "hub.toml", "--watch"]);
  await expect.poll(async () => (await get(`${hub.http}/v1/status`)).peers).toMatchObject([{ state: "in_sync" }]);
  const { rootHash, dbStats } = await get(`${first.http}/v1/info`);
  const commands = await Promise.all([
    box.run("status", "--data-dir", "hub", "--json"),
    box.run("peers", "-s", hub.grpc, "--insecure"),
    // By its data directory it takes no password.
    box.run("sync", "--data-dir", "hub", firstId.slice(-6), "--json"),
    box.run("sync", "-s", hub.grpc),
    box.run("doctor", "-c", "hub.toml", "--json"),
    box.run("config", "-c", "hub.toml"),
  ]);
  const [status, peers, sync, strangersSync, doctor] = commands;
  expect(await jsonOf(status)).toMatchObject({
    isReady: true,
    rootHash,
    records: dbStats.numMessages,
    fids: 3,
    merges: { total: 6 },
  });
  expect(peers.stdout).toMatch(new RegExp(`${firstId} +${first.grpc} +in sync +${dbStats.numMessages} +0 +0`));
  expect(await jsonOf(sync)).toMatchObject({ inSync: true, rootHash, peer: { peerId: firstId } });
  expect(strangersSync).toMatchObject({ code: 1, stderr: expect.stringContaining("needs a user and a password") });
  expect(await jsonOf(doctor)).toMatchObject({ ok: true, isRunning: true });
  expect(new Set((await jsonOf(doctor)).findings.map(({ check }) => check))).toEqual(
    new Set(["ports", "disk", "files", "rpc", "clock", "peers"]),
  );

  const metrics = await (await fetch(`${hub.http}/metrics`)).text();
  expect(metrics.split("\n")).toEqual(
    expect.arrayContaining([
      "lyman_ready 1",
      `lyman_records ${dbStats.numMessages}`,
      'lyman_messages_total{source="sync",outcome="merged"} 6',
      'lyman_peers{state="in_sync"} 1',
      'lyman_call_errors_total{call="forceSync",code="unauthenticated"} 1',
    ]),
  );
  expect(
    metrics
      .match(/(?<=^lyman_queue_depth\{queue=")\w+(?="\} \d+$)/gm)
      .sort()
      .join(" "),
  ).toBe("external_checks gossip hints ingest pending_messages sync trie writes");
  const charted = readFileSync(join(import.meta.dirname, "../../deploy/grafana.json"), "utf8").match(
    /\b(lyman|process|nodejs)_\w+/g,
  );
  expect(charted.filter((name) => !metrics.includes(`# TYPE ${name.replace(/_(bucket|count)$/, "")} `))).toEqual([]);

  await expect.poll(() => watch.output.stdout).toMatch(/ready; \d+ records;.* peers: 1 in sync/);
  const log = await hub.stop();
  await expect.poll(() => watch.output.stdout).toContain("no hub is running on the data in hub");
  expect(log.stdout).toContain("no logs for /… with Bearer …");
  expect(JSON.stringify([log, commands, whileFailing, metrics])).not.toContain("hunter2");
  const news = log.stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).msg);
  expect(news.filter((text) => !/reading the chain|peer (dis)?connected/.test(text))).toEqual([
    "following the fname registry of lyman dev",
    "hub started",
    "hub stopped",
  ]);
});

test("peers and sync say why two hubs stay apart", async () => {
  const knowing = await startKnownHub();
  await knowing.post(alice.cast(1), alice.cast(2));
  const { box } = knowing;
  const ignorant = await box.startHub("ignorant", ["-b", knowing.gossip]);
  await expect.poll(async () => (await get(`${ignorant.http}/v1/status`)).peers).toMatchObject([{ state: "apart" }]);
  const [sync, nobody] = await Promise.all([
    box.run("sync", "--data-dir", "ignorant"),
    box.run("sync", "--data-dir", "ignorant", "127.0.0.1:1"),
  ]);
  expect(sync).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^Not in sync.*still lacks 8 records.*rejected here \(/s),
  });
  expect(nobody).toMatchObject({ code: 1, stderr: expect.stringMatching(/^lyman: no connected peer has/) });
});

test("doctor finds what is wrong before a start, each with its remedy, and makes nothing", async () => {
  const box = sandbox();
  const date = new Date(Date.now() + 3_600_000).toUTCString();
  const early = await startRpcProxy(undefined, ({ method }) => ({
    result: method === "eth_syncing" ? false : "0xa",
    headers: { date },
  }));
  const flags = [
    "-h",
    0,
    "-g",
    0,
    "-r",
    first.grpc.split(":")[1],
    "-l",
    `${early},${await deadUrl()}`,
    "-m",
    early,
    "-i",
    "missing",
  ];
  const peers = ["-b", first.gossip, `/ip4/127.0.0.1/tcp/${new URL(first.http).port}`, "--denied-peers", firstId];
  const { code, stdout } = await box.run("doctor", "--json", "--data-dir", "hub", ...flags, ...peers);
  const faults = JSON.parse(stdout).findings.filter(
    ({ remedy, check }) => remedy && !["files", "disk"].includes(check),
  );
  expect(faults.map(({ verdict, check, summary }) => `${verdict} ${check} ${summary}`)).toEqual(
    [
      /^error settings There is no identity file/,
      /^error ports .* for gRPC: the port is in use/,
      /^error rpc .*ECONNREFUSED/,
      /^error rpc .* is for chain 10, but Lyman needs chain 1\./,
      /^warning clock The clock is 3\d{3} s behind/,
      /^error peers .* which this hub bars/,
      /^error peers .* does not speak libp2p/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect([code, existsSync(join(box.dir, "hub"))]).toEqual([1, false]);
});

test("doctor holds the settings against the data, and a peer against the network", async () => {
  const [box, other] = [quickSandbox(), await startChain(10)];
  await other.client.mine({ blocks: 3 });
  await (await box.startHub("hub", ["-l", other.url])).stop();
  const errorsWith = async (...flags) => {
    const { stdout } = await box.run(
      "doctor",
      "--json",
      "--data-dir",
      "hub",
      "-h",
      0,
      "-g",
      0,
      "-r",
      0,
      "-l",
      devnet.chain.url,
      ...flags,
    );
    return JSON.parse(stdout).findings.flatMap(({ verdict, summary }) => (verdict === "error" ? summary : []));
  };
  const [ofChain, ofNetwork] = await Promise.all([errorsWith(), errorsWith("-n", 2, "-b", first.gossip)]);
  expect(ofChain).toEqual([expect.stringMatching("another chain than the one that filled hub")]);
  expect(ofNetwork).toEqual([
    expect.stringMatching("belongs to network devnet"),
    ...ofChain,
    expect.stringMatching("which is on devnet"),
  ]);
  const reset = await box.run(
    "start",
    "--data-dir",
    "hub",
    "--reset-db",
    "-g",
    0,
    "-h",
    0,
    "-r",
    new URL(other.url).port,
  );
  expect([reset.stderr, await errorsWith()]).toEqual([expect.stringMatching("in use. Nothing was deleted"), ofChain]);
});

test("the console runs each line in turn, and shows bytes as hex", async () => {
  const { child, exited } = sandbox().spawn(["console", "-s", first.grpc]);
  child.stdin.end(`const { messages: [cast] } = await hub.getCastsByFid({ fid: 1 })
    isCastAddMessage(cast)
    hub.getCast({ fid: 1, hash: cast.hash }).then(({ hash }) => hash)
    hub.getCast({ fid: 2, hash: cast.hash })`);
  const { hash } = (await get(`${first.http}/v1/castsByFid?fid=1`)).messages[0];
  expect(await exited).toEqual({
    code: 1,
    stderr: "",
    stdout: `true\n'${hash}'\nUncaught HubError: cast not found (not_found)\n`,
  });
});

test("db stats reads beside a running hub; dbreset waits for it to stop, asks, and keeps the identity", async () => {
  const hub = await startKnownHub([], sandbox());
  const { box } = hub;
  await hub.post(alice.cast(1), alice.cast(2), alice.link(3, 2));
  const [stats, early] = await Promise.all([
    box.run("db", "stats", "--data-dir", "hub", "--json"),
    box.run("dbreset", "--data-dir", "hub", "--yes"),
  ]);
  expect((await jsonOf(stats)).messageTypes).toMatchObject([
    { name: "CAST_ADD", entries: 2 },
    { name: "LINK_ADD", entries: 1 },
  ]);
  expect(early.stderr).toMatch(/stop it first/);
  await hub.stop("SIGKILL");

  const isThere = (name) => existsSync(join(box.dir, "hub", name));
  async function answer(text) {
    const { child, exited } = box.spawn(
      ["dbreset", "--data-dir", "hub"],
      ["--import=data:text/javascript,process.stdin.isTTY=true"],
    );
    child.stdin.end(text);
    return exited;
  }
  const [unasked, declined] = await Promise.all([box.run("dbreset", "--data-dir", "hub"), answer("\n")]);
  expect(unasked).toMatchObject({ code: 1, stderr: expect.stringContaining("pass --yes") });
  expect(declined).toMatchObject({ code: 1, stderr: expect.stringMatching(/Go on\? .*nothing was changed/) });
  expect(isThere("db/CURRENT")).toBe(true);
  expect((await answer("y\n")).code).toBe(0);
  expect([isThere("db/CURRENT"), isThere("default_id.protobuf")]).toEqual([false, true]);
});

test("Hubble's flags do what they say", async () => {
  const box = sandbox();
  const identity = await createIdentity();
  writeIdentity(join(box.dir, "id"), identity);
  Object.assign(box.env, { IDENTITY_B64: readFileSync(join(box.dir, "id"), "base64"), HUBBLE_NAME: "Ours" });

  // The same chain, under another id, and with its id registry elsewhere.
  const [usual, moved] = [ID_REGISTRY_ADDRESS.toLowerCase(), `0x${"12".repeat(20)}`];
  const ranges = [];
  const rpc = await startRpcProxy(chainUrl, async (call) => {
    if (call.method === "eth_chainId") return { result: "0x5" };
    if (call.params?.[0]?.toBlock) ranges.push(call.params[0].toBlock - call.params[0].fromBlock + 1);
    const body = JSON.stringify(call)
      .replace(new RegExp(usual, "gi"), `0x${"34".repeat(20)}`)
      .replaceAll(moved, usual);
    const reply = await fetch(chainUrl(), { method: "POST", headers: { "content-type": "application/json" }, body });
    return JSON.parse((await reply.text()).replaceAll(usual, moved));
  });
  const common = ["-e", rpc, "--l2-chain-id", 5, "--db-name", "other", "--l2-chunk-size", 4];
  const { port } = new URL(await deadUrl());
  const announced = [
    "--announce-server-name",
    "localhost",
    "--announce-rpc-port",
    port,
    "--direct-peers",
    first.gossip,
  ];
  const blind = await box.startHub("hub", [...common, ...announced, "--hub-operator-fid", 2, "--rank-rpcs"]);
  await expect.poll(async () => (await fetch(`${blind.http}/readyz`)).status).toBe(200);
  expect(await get(`${blind.http}/v1/info`)).toMatchObject({
    peerId: identity.peerId,
    nickname: "Ours",
    hubOperatorFid: 2,
    dbStats: { numFidEvents: 0 },
  });
  await expect
    .poll(async () => (await get(`${first.http}/v1/status`)).peers)
    .toMatchObject([{ address: `localhost:${port}` }]);
  expect((await blind.stop()).stdout).toContain("--rank-rpcs has no effect");
  expect([Math.max(...ranges), existsSync(join(box.dir, "hub/other/CURRENT"))]).toEqual([4, true]);

  const chores = [
    "--l2-id-registry-address",
    moved,
    "--l2-resync-events",
    "--rebuild-sync-trie",
    "--log-individual-messages",
  ];
  const seeing = await box.startHub("hub", [...common, ...chores, "-b", firstAddress]);
  await expect.poll(() => seeing.output.stdout.match(/"type":"CAST_ADD".*merged a message/g)).toHaveLength(3);
  await seeing.stop();

  const ports = ["-r", 0, "-g", 0, "--http-server-disabled"];
  const reset = box.spawn([
    "start",
    "--data-dir",
    "hub",
    "--db-name",
    "other",
    "--reset-db",
    "--log-format",
    "pretty",
    ...ports,
  ]);
  expect(await reset.line(/hub started/)).toMatch(
    /^\d\d:\d\d:\d\d INFO {2}hub started peerId=\S+ grpc=\S+ gossip=\S+$/,
  );
  expect(await jsonOf(box.run("status", "--data-dir", "hub", "--db-name", "other", "--json"))).toMatchObject({
    records: 0,
  });
});
