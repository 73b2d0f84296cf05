import { once } from "node:events";
import { writeFileSync } from "node:fs";
import http from "node:http";
import { createConnection } from "node:net";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { credentials } from "@grpc/grpc-js";
import { hubService } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import {
  adminClient,
  alice,
  bob,
  ok,
  outcome,
  quickSandbox,
  sandbox,
  startKnownHub,
  toSdk,
} from "@lyman/testing/fixtures";
import { rawGrpc } from "@lyman/testing/raw-grpc";
import * as sdk from "hub-nodejs-0.13";
import { generate } from "selfsigned";
import { expect, onTestFinished, test } from "vitest";
import { basic, errCodeOf, grpcFrom, PROTOBUF, request } from "./callers.ts";

test("--rpc-auth covers submission, sync control and the admin service on every path, and no read", async () => {
  const hub = await startKnownHub(["--rpc-auth", "ann:first,ann:sec:ond"]);
  const { oldClient, adminCalls } = hub;
  const cast = toSdk(alice.cast(1));
  const guarded = (auth) => [
    oldClient.submitMessage(cast, auth),
    oldClient.submitBulkMessages({ messages: [cast] }, auth),
    oldClient.stopSync({}, auth),
    oldClient.forceSync({ peerId: "x" }, auth),
    adminCalls.submitOnChainEvent(alice.register(), auth),
    adminCalls.rebuildSyncTrie({}, auth),
    adminCalls.deleteAllMessagesFromDb({}, auth),
  ];
  const outcomesWith = (auth) => Promise.all(guarded(auth).map(outcome));
  for (const auth of [new sdk.Metadata(), sdk.getAuthMetadata("ann", "firs"), sdk.getAuthMetadata("bob", "first")]) {
    expect(await outcomesWith(auth)).toEqual(Array(7).fill("unauthenticated"));
  }
  expect(await outcomesWith(sdk.getAuthMetadata("ann", "sec:ond"))).not.toContain("unauthenticated");

  const stream = await ok(oldClient.streamSync());
  stream.write({ stopSync: {} });
  expect(await stream.end({ getInfo: { dbStats: false } }).toArray()).toMatchObject([
    { error: { errCode: "unauthenticated" } },
    { getInfo: {} },
  ]);
  for (const route of ["submitMessage", "submitBulkMessages", "stopSync", "forceSync"]) {
    expect(await errCodeOf(request(`${hub.http}/v1/${route}`, { method: "POST", headers: PROTOBUF }))).toBe(
      "unauthenticated",
    );
  }
  const submission = { body: alice.cast(2).bytes, headers: { ...PROTOBUF, ...basic("ann:first") } };
  expect(await errCodeOf(request(`${hub.http}/v1/submitMessage`, submission))).toBe("ok");
  expect(await outcome(oldClient.validateMessage(cast))).toBe("ok");
  expect((await hub.stop()).stdout).not.toMatch(/first|sec:ond/);
});

test("unsafe or malformed guard settings stop the start, and show no password", async () => {
  const box = quickSandbox();
  const start = async (...flags) =>
    (await box.run("start", "-r", 0, "-g", 0, "-h", 0, "--admin-port", 0, ...flags)).stderr;
  expect(await start("--admin-server-enabled", "--admin-server-host", "0.0.0.0")).toMatch(
    /^lyman: .*without --rpc-auth\n$/,
  );
  expect(await start("--rpc-auth", "ann:x,hunter2")).toBe(
    "lyman: --rpc-auth is not valid. Its entry 2 is not of the form user:password.\n",
  );
  expect(await start("--tls-cert", "cert.pem")).toMatch(/needs both/);
  expect(await start("--tls-cert", "cert.pem", "--tls-key", "key.pem")).toMatch(
    /^lyman: cannot use cert.pem.*ENOENT.*\n$/,
  );
});

// Only Linux has all of 127.0.0.0/8 without set-up.
test.runIf(process.platform === "linux")(
  "limits per address spare this machine's own, and users' subscriptions",
  async () => {
    const hub = await startKnownHub([
      "--rpc-auth",
      "ann:pw",
      "--rpc-rate-limit",
      "2",
      "--rpc-subscribe-per-ip-limit",
      "1",
    ]);
    let time = 0;
    const submitFrom = (localAddress, user = "ann:pw") =>
      errCodeOf(
        request(`${hub.http}/v1/submitMessage`, {
          localAddress,
          body: alice.cast(++time).bytes,
          headers: { ...PROTOBUF, ...basic(user) },
        }),
      );
    const outcomes = [await submitFrom("127.0.0.2", "ann:guess")];
    for (const last of [2, 2, 3, 1, 1, 1]) outcomes.push(await submitFrom(`127.0.0.${last}`));
    expect(outcomes).toEqual(["unauthenticated", "ok", "unavailable", "ok", "ok", "ok", "ok"]);

    const subscribeFrom = (localAddress, headers = {}) =>
      request(`${hub.http}/v1/events/stream`, { localAddress, headers });
    const first = await subscribeFrom("127.0.0.2");
    expect(await errCodeOf(subscribeFrom("127.0.0.2"))).toBe("unavailable");
    const spared = [
      subscribeFrom("127.0.0.2", basic("ann:pw")),
      subscribeFrom("127.0.0.3"),
      subscribeFrom("127.0.0.1"),
      subscribeFrom("127.0.0.1"),
    ];
    expect((await Promise.all(spared)).map(({ statusCode }) => statusCode)).toEqual([200, 200, 200, 200]);
    first.destroy();
    await expect.poll(async () => (await subscribeFrom("127.0.0.2")).statusCode).toBe(200);
  },
);

test.runIf(process.platform === "linux")(
  "over gRPC too, an address is limited in calls, streams and wrong passwords",
  async () => {
    const hub = await startKnownHub(["--rpc-auth", "ann:pw", "--rpc-rate-limit", "1"]);
    const [call, callFromOther] = [grpcFrom("127.0.0.2", hub.grpc), grpcFrom("127.0.0.3", hub.grpc)];
    const submit = () => call("SubmitBulkMessages", basic("ann:pw")).send();
    expect([await submit(), await submit()]).toEqual(["ok", "unavailable"]);
    for (let guess = 0; guess < 20; guess++)
      expect(await call("StopSync", basic(`ann:${guess}`)).send()).toBe("unauthenticated");
    expect(await call("StopSync", basic("ann:pw")).send()).toBe("unavailable");
    expect(await callFromOther("StopSync", basic("ann:pw")).send()).toBe("ok");

    const unfinished = Array.from({ length: 64 }, () => call("GetInfo"));
    let answered = false;
    const waiting = call("GetInfo")
      .send()
      .finally(() => {
        answered = true;
      });
    const streams = Array.from({ length: 17 }, () => call("StreamSync"));
    expect(await streams[16].errCode).toBe("unavailable");
    expect([await callFromOther("GetInfo").send(), answered]).toEqual(["ok", false]);
    expect([await unfinished[0].send(), await waiting]).toEqual(["ok", "ok"]);
  },
);

test.runIf(process.platform === "linux")("pipelined event streams take one place, and give it back", async () => {
  const hub = await startKnownHub(["--rpc-subscribe-per-ip-limit", "2"]);
  const socket = createConnection({ host: "127.0.0.1", port: new URL(hub.http).port, localAddress: "127.0.0.2" });
  socket.write("GET /v1/events/stream HTTP/1.1\r\nHost: hub\r\n\r\n".repeat(4));
  await once(socket, "data");
  const subscribe = async () =>
    (await request(`${hub.http}/v1/events/stream`, { localAddress: "127.0.0.2" })).statusCode;
  expect([await subscribe(), await subscribe()]).toEqual([200, 400]);
  socket.destroy();
  await expect.poll(subscribe).toBe(200);
});

test("the limit per fid scales with its storage, and holds exactly", async () => {
  const { client, post } = await startKnownHub(["--fid-rate-limit", "1"]);
  await post(...Array.from({ length: 998 }, (_, time) => alice.cast(time)));
  const outcomes = await Promise.all(
    [1001, 1002, 1003, 1004].map((time) => outcome(client.submitMessage(toSdk(alice.cast(time))))),
  );
  expect(outcomes.sort()).toEqual(["ok", "ok", "unavailable", "unavailable"]);
  await post(bob.cast(1));
});

test("CORS is open by default, and can be narrowed", async () => {
  const box = quickSandbox();
  const [open, narrow] = [
    await box.startHub("a"),
    await box.startHub("b", ["--http-cors-origin", "https://App.example/"]),
  ];
  const allowed = async (hub, path, origin, more = {}) =>
    (await request(`${hub.http}/v1/${path}`, { ...more, headers: { origin, ...more.headers } })).headers[
      "access-control-allow-origin"
    ];
  const preflight = {
    method: "OPTIONS",
    headers: { "access-control-request-method": "POST", "access-control-request-headers": "authorization" },
  };
  for (const [path, more] of [["info"], ["castById"], ["events/stream"], ["submitMessage", preflight]]) {
    expect(await allowed(open, path, "https://any.example", more)).toBe("*");
    expect(await allowed(narrow, path, "https://app.example", more)).toBe("https://app.example");
    expect(await allowed(narrow, path, "https://any.example", more)).toBeUndefined();
  }
});

test("with TLS, clients verify the hub, plaintext is refused, and peers still sync from it", async () => {
  const box = sandbox();
  const pem = await generate([{ name: "commonName", value: "localhost" }], { algorithm: "sha256" });
  writeFileSync(join(box.dir, "cert.pem"), `\ufeff${pem.cert}`, "utf16le");
  writeFileSync(join(box.dir, "key.pem"), pem.private);
  const hub = await box.startHub("secure", ["--tls-cert", "cert.pem", "--tls-key", "key.pem"]);
  const admin = await adminClient(hub.admin);
  for (const event of alice.onboarding()) await ok(admin.submitOnChainEvent(event));

  const client = connect(hubService, hub.grpc, { credentials: credentials.createSsl(Buffer.from(pem.cert)) });
  onTestFinished(() => client.close());
  await client.submitMessage(alice.cast(1).bytes);
  expect(
    (await json(await request(`${hub.http}/v1/castsByFid?fid=1`, { ca: pem.cert, servername: "localhost" }))).messages,
  ).toHaveLength(1);
  expect((await rawGrpc(hub.grpc)("/HubService/GetInfo", Buffer.alloc(0))).code).toBe(14);

  const peer = await startKnownHub(["-b", hub.gossip], box);
  await expect.poll(() => outcome(peer.client.getCast({ fid: 1, hash: alice.cast(1).hash }))).toBe("ok");
  expect(await Promise.all([peer.stop(), hub.stop()])).toMatchObject(Array(2).fill({ code: 0, stderr: "" }));
});

test("oversized input is refused from its stated length, before it is sent", async () => {
  const hub = await startKnownHub();
  const upload = http.request(`${hub.http}/v1/submitBulkMessages`, {
    method: "POST",
    headers: { ...PROTOBUF, "content-length": 2 ** 30 },
  });
  upload.on("error", () => {}).flushHeaders();
  const [response] = await once(upload, "response");
  expect([response.statusCode, (await json(response)).details]).toEqual([
    413,
    "the body is over the limit of 2097152 bytes",
  ]);
  upload.destroy();

  const call = rawGrpc(hub.grpc);
  expect(await call("/HubService/SubmitMessage", Buffer.alloc(5_000_000))).toMatchObject({
    code: 8,
    details: expect.stringMatching(/larger than max/),
  });
  const emptyMessages = Buffer.alloc(2_000_000, Buffer.of(0x0a, 0));
  expect((await call("/HubService/SubmitBulkMessages", emptyMessages)).details).toMatch(/more than 65536 fields/);
});
