// The deployment of docs/guides/deployment.md, with the nginx configuration that ships.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { toHex } from "@lyman/common";
import { adminService, toFarcasterTime } from "@lyman/protocol";
import { connect, verifiedTls } from "@lyman/sdk";
import { signToken } from "@lyman/server/app-key-token";
import { openFolder, startNginx, startPgBouncer } from "@lyman/testing/daemons";
import { alice, rawClient, sandbox } from "@lyman/testing/fixtures";
import { freePort } from "@lyman/testing/loopback";
import { privatePostgres } from "@lyman/testing/postgres";
import { createHubClient } from "lyman/sdk";
import { generate } from "selfsigned";
import { expect, onTestFinished, test } from "vitest";
import { basic, request } from "./callers.ts";

const USER = "app:secret";
/** The ports that deploy/nginx.conf names, and the hubs' gossip ports. */
const NAMED_PORTS = [2281, 2283, 2291, 3281, 3282, 3283, 3291, 4281, 4282, 4283, 4291];
const WRITE_INTERVAL_MS = 20;

/** A process of ours that is killed, and started again with the same flags. */
async function startPart(start) {
  let running = await start();
  return { first: running, stop: () => running.stop("SIGKILL"), start: async () => (running = await start()) };
}

async function startDeployment() {
  const [server, box, tls, ports] = [await privatePostgres(), sandbox(), openFolder(), {}];
  for (const named of NAMED_PORTS) ports[named] = await freePort();
  const pem = await generate([{ name: "commonName", value: "localhost" }], { algorithm: "sha256" });
  writeFileSync(join(tls, "cert.pem"), pem.cert);
  writeFileSync(join(tls, "key.pem"), pem.private);
  const parts = { postgres: server };

  for (const [base, other] of [
    [3280, 4280],
    [4280, 3280],
  ]) {
    const flags = [
      ...[
        "-h",
        ports[base + 1],
        "-g",
        ports[base + 2],
        "-r",
        ports[base + 3],
        "-b",
        `/ip4/127.0.0.1/tcp/${ports[other + 2]}`,
      ],
      ...["--trusted-proxies", "127.0.0.1", "--rpc-auth", USER, "--rpc-subscribe-per-ip-limit", 1],
    ];
    const hub = await startPart(() => box.startHub(`hub-${base}`, flags));
    const admin = connect(adminService, hub.first.admin, { headers: basic(USER) });
    for (const event of alice.onboarding(1000)) await admin.submitOnChainEvent(event);
    admin.close();
    parts[`hub ${base}`] = hub;
  }

  const shipped = readFileSync(join(import.meta.dirname, "../../deploy/nginx.conf"), "utf8");
  const config = shipped
    .replace(
      /(?:listen |127\.0\.0\.1:)(\d{4})\b/g,
      (text, named) => `${text.startsWith("listen") ? "listen " : ""}127.0.0.1:${ports[named]}`,
    )
    .replaceAll("/etc/lyman/tls", tls);
  parts.nginx = await startNginx(config, ports[2283]);
  const databaseUrl = await server.newDatabase();
  const pool = await startPgBouncer(databaseUrl, "server_login_retry = 1");
  parts.pgbouncer = pool;

  const grpc = `127.0.0.1:${ports[2283]}`;
  const toHub = ["--hub", grpc, "--hub-tls-ca", join(tls, "cert.pem"), "--hub-auth", USER];
  parts.replicator = await startPart(async () => {
    const replicator = box.spawn(["replicate", ...toHub, "--postgres-url", pool.urlOf("session")]);
    await replicator.line(/replicator started/);
    return replicator;
  });
  for (const named of [3291, 4291]) {
    const flags = [
      "--port",
      ports[named],
      "--trusted-proxies",
      "127.0.0.1",
      "--database-url",
      pool.urlOf("transaction"),
    ];
    parts[`channels ${named}`] = await startPart(() => box.startService("channels", ...toHub, ...flags));
  }
  const https = (named, path, options) =>
    request(`https://127.0.0.1:${ports[named]}${path}`, { ca: pem.cert, servername: "localhost", ...options });
  const query = (text) => server.query(databaseUrl, text);
  return { parts, grpc, https, query, ca: pem.cert, hubs: [3283, 4283].map((named) => `127.0.0.1:${ports[named]}`) };
}

/** Writes until the test stops it, and keeps what each acknowledged write returned. A write that fails is given up. */
function keepWriting(write) {
  const acknowledged = [];
  let isStopped = false;
  const writing = (async () => {
    for (let n = 2; !isStopped && n < 100_000; n++) {
      await write(n).then(
        (key) => acknowledged.push(key),
        () => {},
      );
      await setTimeout(WRITE_INTERVAL_MS);
    }
  })();
  function stop() {
    isStopped = true;
    return writing;
  }
  onTestFinished(stop);
  const untilMore = (count) => expect.poll(() => acknowledged.length).toBeGreaterThan(acknowledged.length + count);
  const lostFrom = (held) => acknowledged.filter((key) => !held.has(key));
  return { stop, untilMore, lostFrom };
}

test("while each part is killed in turn under load, no acknowledged write and no event is lost", {
  timeout: 400_000,
}, async () => {
  const { parts, grpc, https, query, ca, hubs } = await startDeployment();
  const client = rawClient(grpc, { credentials: verifiedTls(ca), headers: basic(USER) });
  const subscriber = createHubClient(grpc, { tls: { ca }, auth: USER });
  onTestFinished(subscriber.close);
  const [subscription, seen, logs] = [subscriber.subscribe({ eventTypes: [1] }), new Set(), new Set()];
  await subscription.ready;
  const following = (async () => {
    for await (const { mergeMessageBody } of subscription) {
      seen.add(toHex(mergeMessageBody.message.hash));
      logs.add(subscription.eventLogId);
    }
  })();

  const casts = keepWriting(async (n) => {
    const { bytes, hash } = alice.cast(toFarcasterTime(Date.now()), `cast ${n}`);
    await client.submitMessage(bytes);
    return toHex(hash);
  });
  const headers = { authorization: `Bearer ${signToken(alice.fid, alice.key, Math.floor(Date.now() / 1000) + 1800)}` };
  const blocks = keepWriting(async (blockFid) => {
    const reply = await https(2291, "/fc/blocked-users", { headers, body: JSON.stringify({ blockFid }) });
    expect((await json(reply)).result).toBeDefined();
    return blockFid;
  });
  const untilBothWrite = () => Promise.all([casts.untilMore(20), blocks.untilMore(5)]);

  await untilBothWrite();
  for (const [name, part] of Object.entries(parts)) {
    await part.stop();
    // These have a second instance, which must take over.
    if (/^(hub|channels)/.test(name)) await untilBothWrite();
    await part.start();
    await untilBothWrite();
  }
  await Promise.all([casts.stop(), blocks.stop()]);

  for (const address of hubs) {
    const hub = createHubClient(address);
    onTestFinished(hub.close);
    const held = async () =>
      new Set((await hub.getCastsByFid({ fid: 1, pageSize: 100_000 })).messages.map(({ hash }) => toHex(hash)));
    await expect.poll(async () => casts.lostFrom(await held()), { interval: 500 }).toEqual([]);
  }
  const column = async (text) => new Set((await query(text)).map(({ key }) => key));
  const replicated = () => column("select '0x' || encode(hash, 'hex') as key from casts where deleted_at is null");
  await expect.poll(async () => casts.lostFrom(await replicated()), { interval: 500 }).toEqual([]);
  await expect.poll(() => casts.lostFrom(seen)).toEqual([]);
  expect(blocks.lostFrom(await column("select blocked::int as key from channels_blocks"))).toEqual([]);
  expect(logs.size).toBe(2);
  subscription.close();
  await following;

  // Only Linux has all of 127.0.0.0/8 without set-up.
  if (process.platform !== "linux") return;
  const subscribeFrom = async (localAddress, forged) =>
    (await https(2281, "/v1/events/stream", { localAddress, headers: { "x-forwarded-for": forged } })).statusCode;
  expect([await subscribeFrom("127.0.0.2", "192.0.2.1"), await subscribeFrom("127.0.0.2", "192.0.2.2")]).toEqual([
    200, 400,
  ]);
  expect(await subscribeFrom("127.0.0.3", "192.0.2.1")).toBe(200);
});
