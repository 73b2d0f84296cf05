// A hub behind a proxy, and under clients that take more than their share.
import { once } from "node:events";
import { createConnection } from "node:net";
import { json, text } from "node:stream/consumers";
import { encode, hubService, OpaqueMessages } from "@lyman/protocol";
import { alice, quickSandbox, range, rawClient, sandbox, startKnownHub } from "@lyman/testing/fixtures";
import { deadUrl } from "@lyman/testing/loopback";
import { describe, expect, onTestFinished, test } from "vitest";
import { basic, errCodeOf, grpcFrom, PROTOBUF, request } from "./callers.ts";

// Only Linux has all of 127.0.0.0/8 without set-up.
describe.runIf(process.platform === "linux")("from other addresses", () => {
  const via = (client) => ({ "x-forwarded-for": `203.0.113.9, 192.0.2.${client}` });

  test("limits count the client that a trusted proxy names, and no one else's word", async () => {
    const hub = await startKnownHub([
      ...["--rpc-auth", "ann:pw", "--trusted-proxies", "127.0.0.2,127.0.1.0/24", "--rpc-wrong-password-limit", 1],
      ...["--rpc-subscribe-per-ip-limit", 1, "--rpc-streams-per-ip-limit", 1, "--connections-per-ip-limit", 2],
    ]);
    const open = async (localAddress, client, path = "events/stream") =>
      (await request(`${hub.http}/v1/${path}`, { localAddress, headers: via(client) })).statusCode;
    const statuses = [];
    for (const client of [1, 2, 3, 1]) statuses.push(await open("127.0.0.2", client));
    statuses.push(await open("127.0.1.7", 2), await open("127.0.0.3", 4), await open("127.0.0.3", 5));
    expect(statuses).toEqual([200, 200, 200, 400, 400, 200, 400]);

    const asUser = () =>
      request(`${hub.http}/v1/events/stream`, {
        localAddress: "127.0.0.2",
        headers: { ...via(9), ...basic("ann:pw") },
      });
    expect([await asUser(), await asUser(), await asUser()].map(({ statusCode }) => statusCode)).toEqual([
      200, 200, 429,
    ]);

    const call = grpcFrom("127.0.0.2", hub.grpc);
    const stopSync = (client, user) => call("StopSync", { ...via(client), ...basic(user) }).send();
    expect([await stopSync(6, "ann:no"), await stopSync(6, "ann:pw"), await stopSync(7, "ann:pw")]).toEqual([
      "unauthenticated",
      "unavailable",
      "ok",
    ]);
    const streams = [6, 7, 6].map((client) => call("StreamSync", via(client)));
    expect([await streams[2].errCode, await streams[1].send()]).toEqual(["unavailable", "ok"]);
  });

  async function startWithLargePage() {
    const hub = await startKnownHub(["--rpc-mib-per-ip-limit", 4, "--rpc-mib-limit", 8]);
    // JSON writes a control character sixfold.
    const casts = range(1000).map((time) => alice.cast(time, `${time} `.padEnd(1000, "\x01"), { type: 1 }));
    await hub.post(...casts);
    return { ...hub, casts };
  }

  test("unread pages over gRPC hold up no one else, and make way for their own address in the end", async () => {
    const hub = await startWithLargePage();
    const [call, other] = [grpcFrom("127.0.0.2", hub.grpc), grpcFrom("127.0.0.3", hub.grpc)];
    const page = hubService.getCastsByFid.request.encode({ fid: 1 });
    const unread = range(2).map(() => call("GetCastsByFid"));
    let replies = 0;
    for (const { stream, send } of unread) {
      stream.pause().on("response", () => replies++);
      void send(page);
    }
    await expect.poll(() => replies).toBe(1);
    expect([await other("GetCastsByFid").send(page), await call("GetInfo").send()]).toEqual(["ok", "ok"]);
    await expect.poll(() => [replies, unread[0].stream.rstCode]).toEqual([2, 11]);
    unread[1].stream.resume();
    expect(await unread[1].errCode).toBe("ok");
  });

  test("a large page over HTTP is the same as its small ones, and an unread one is dropped for the next", async () => {
    const hub = await startWithLargePage();
    const get = (query) => request(`${hub.http}/v1/castsByFid?fid=1${query}`, { localAddress: "127.0.0.2" });
    const unread = (await get("")).on("error", () => {});
    const body = await text(await get(""));
    const { messages } = JSON.parse(body);
    expect(body).toBe(JSON.stringify(JSON.parse(body)));
    expect(messages.map(({ hash }) => hash)).toEqual(hub.casts.map(({ hash }) => `0x${hash.toString("hex")}`));
    expect((await json(await get("&pageSize=2"))).messages).toEqual(messages.slice(0, 2));
    await expect(text(unread)).rejects.toThrow("aborted");
  });

  test("uploads that stall are dropped for the next one of their address, over HTTP and gRPC alike", async () => {
    const hub = await startKnownHub(["--rpc-mib-per-ip-limit", 2]);
    const casts = range(256).map((time) => alice.cast(time, "x".repeat(300)).bytes);
    const body = encode(OpaqueMessages, { messages: casts });
    const stalled = createConnection({ host: "127.0.0.1", port: new URL(hub.http).port, localAddress: "127.0.0.2" });
    onTestFinished(() => void stalled.destroy());
    const head = `POST /v1/submitBulkMessages HTTP/1.1\r\nHost: hub\r\nContent-Length: ${2 ** 21}`;
    stalled.write(`${head}\r\nContent-Type: application/octet-stream\r\nExpect: 100-continue\r\n\r\n`);
    await once(stalled, "data");
    const call = grpcFrom("127.0.0.2", hub.grpc);
    const [sent] = await Promise.all([call("SubmitBulkMessages").send(body), once(stalled, "close")]);
    expect(sent).toBe("ok");

    const { stream } = call("SubmitBulkMessages");
    stream.write(Buffer.of(0, 0, 0x20, 0, 0, 1));
    await call("GetInfo").send();
    const upload = request(`${hub.http}/v1/submitBulkMessages`, { localAddress: "127.0.0.2", headers: PROTOBUF, body });
    expect([await errCodeOf(upload), stream.rstCode]).toEqual(["ok", 11]);
  });
});

test("with a restriction of origins, another page's request is refused whatever Host it names", async () => {
  const hub = await startKnownHub(["--http-cors-origin", "https://app.example", "--snapchain-http-port", 0]);
  let time = 0;
  const post = async (url, headers) =>
    (await request(`${url}/v1/submitMessage`, { body: alice.cast(++time).bytes, headers: { ...PROTOBUF, ...headers } }))
      .statusCode;
  for (const url of [hub.http, hub.snapchainHttp]) {
    const foreign = `other.example:${new URL(url).port}`;
    for (const origin of ["https://other.example", "null", "http://127.0.0.1:1", `http://${foreign}`])
      expect(await post(url, { origin, host: foreign })).toBe(403);
  }
  expect((await rawClient(hub.grpc).getCastsByFid({ fid: 1 })).messages).toEqual([]);
  for (const headers of [{}, { origin: "https://app.example" }, { origin: hub.http }])
    expect(await post(hub.http, headers)).toBe(200);
  const read = async (path) =>
    (await request(hub.http + path, { headers: { origin: "https://hub.example" } })).statusCode;
  expect([await read("/"), await read("/v1/events/stream")]).toEqual([200, 403]);
});

test("lyman dev restricts its chain, its hubs and its services alike", async () => {
  const flags = ["--hubs", 1, "--accounts", 1, "--kiwi", "--http-cors-origin", "https://app.example"];
  const { chain, hubs, services } = (await sandbox().startDev(...flags)).info;
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "eth_chainId" });
  const post = (url, origin) => request(url, { body, headers: { origin, "content-type": "application/json" } });
  for (const url of [chain.url, hubs[0].http, hubs[0].snapchainHttp, ...Object.values(services)]) {
    expect((await post(url, "https://other.example")).statusCode, url).toBe(403);
    expect((await post(url, "https://app.example")).statusCode, url).not.toBe(403);
  }
  const allowed = await post(chain.url, "https://app.example");
  expect([allowed.headers["access-control-allow-origin"], (await json(allowed)).result]).toEqual([
    "https://app.example",
    "0xa",
  ]);

  async function upgrade(origin) {
    const { port } = new URL(chain.url);
    const socket = createConnection({ host: "127.0.0.1", port });
    onTestFinished(() => void socket.destroy());
    const websocket = `Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${"A".repeat(22)}==`;
    socket.write(`GET / HTTP/1.1\r\nHost: chain\r\nOrigin: ${origin}\r\nConnection: Upgrade\r\n${websocket}\r\n\r\n`);
    return String((await once(socket, "data"))[0]).split(" ")[1];
  }
  expect([await upgrade("https://other.example"), await upgrade("https://app.example")]).toEqual(["403", "101"]);
});

test("peers learn a mapped gossip port", async () => {
  const [box, { port }] = [quickSandbox(), new URL(await deadUrl())];
  const peer = await box.startHub("peer");
  const hub = await box.startHub("hub", ["-b", peer.gossip, "--announce-gossip-port", port]);
  expect(hub.gossip).toContain(`/tcp/${port}/`);
  const client = rawClient(peer.grpc);
  await expect.poll(async () => (await client.getCurrentPeers({})).contacts[0]?.gossipAddress.port).toBe(Number(port));
});

test("a peer that pauses for 20 s is kept", async () => {
  const box = sandbox();
  const hub = await box.startHub("hub");
  const [peer, client] = [await box.startHub("peer", ["-b", hub.gossip]), rawClient(hub.grpc)];
  const uptime = () => client.getStatus({}).then(({ now, startedAt }) => now - startedAt);
  // The pause covers the first ping, which is sent after 35 s.
  await expect.poll(uptime, { interval: 500 }).toBeGreaterThan(30_000);
  peer.child.kill("SIGSTOP");
  onTestFinished(() => void peer.child.kill("SIGCONT"));
  await expect.poll(uptime, { interval: 500 }).toBeGreaterThan((await uptime()) + 20_000);
  peer.child.kill("SIGCONT");
  await client.forceSync({ peerId: peer.peerId });
  expect(hub.output.stdout + peer.output.stdout).not.toContain("peer disconnected");
});
