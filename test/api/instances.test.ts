// The API as it is deployed: killed, in several instances, on a mirror, and with its hub or its database down.

import { Message } from "@farcaster/hub-nodejs";
import { startPgBouncer } from "@lyman/testing/daemons";
import { range, rawClient, sandbox } from "@lyman/testing/fixtures";
import { postgres, privatePostgres } from "@lyman/testing/postgres";
import { TestUser } from "@lyman/testing/users";
import { Wallet } from "@lyman/testing/wallet";
import { startDevnet } from "lyman/devnet";
import { createTestClient, http } from "viem";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { mirrorRig } from "../mirror/rig.ts";
import { call, cuttable, onBothEngines } from "../services/support.ts";
import { SocialHistory } from "./history.ts";
import { expectModelled } from "./model-check.ts";
import { clientOf, hashOf, issueKey, SECRET, START, startInstance, startReceiver, startRig } from "./rig.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 0 });
afterAll(() => devnet.stop());

async function startProcess({ box, location, grpc, apiKey }, databaseUrl = location.databaseUrl) {
  box.env.LYMAN_API_SECRET = SECRET;
  const storage = ["--data-dir", location.dataDir, ...(databaseUrl ? ["--database-url", databaseUrl] : [])];
  const service = await box.startService(
    "api",
    ...storage,
    "--hub",
    grpc,
    "-l",
    devnet.chain.url,
    "--allow-private-webhooks",
  );
  return { ...service, ...clientOf(service.url, apiKey) };
}

const postThrough = (api, { bytes }) => api.send("POST", "message", Message.toJSON(Message.decode(bytes)));
const statusOf = async (api, cast) => (await api.send("GET", `cast?type=hash&identifier=${hashOf(cast)}`)).http;

onBothEngines((newLocation) => {
  test("through kill -9, the counts stay exact and no delivery is lost", async () => {
    const [rig, receiver] = [await startRig(devnet.chain, await newLocation()), await startReceiver()];
    const history = new SocialHistory("killed");
    let api = await startProcess(rig);
    await api.neynar.publishWebhook({ name: "all", url: receiver.url, subscription: { "cast.created": {} } });
    for (const _ of range(3)) {
      const delivered = receiver.deliveries.length;
      const playing = history.play(rig, 300);
      await expect.poll(() => receiver.deliveries.length, { interval: 1 }).toBeGreaterThan(delivered);
      await api.stop("SIGKILL");
      [api] = await Promise.all([startProcess(rig), playing]);
    }
    const { casts } = await expectModelled(api, rig.grpc);
    const undelivered = () => casts.filter(({ hash }) => !receiver.deliveries.some(({ data }) => data.hash === hash));
    await expect.poll(undelivered).toEqual([]);
  });

  test("a reorg takes a user and their follow away", async () => {
    const own = await startDevnet({ hubs: 1, accounts: 1 });
    onTestFinished(own.stop);
    const location = await newLocation();
    const config = { ...location, hub: own.hubs[0].grpc, l2RpcUrl: own.chain.url };
    const [api, chain] = [
      await startInstance(config, await issueKey(location)),
      createTestClient({ mode: "anvil", transport: http(own.chain.url) }),
    ];
    const followers = async () =>
      (await api.get("user/bulk", { fids: "1,2" })).users.map(({ follower_count }) => follower_count);
    const [id, wallet, user] = [await chain.snapshot(), new Wallet(own, 1), new TestUser(2)];
    await wallet.register();
    await wallet.addKey(user.key.publicKey);
    await expect.poll(() => rawClient(own.hubs[0].grpc).submitMessage(user.link(START, 1).bytes)).toBeDefined();
    expect(await followers()).toEqual([1, 0]);
    await chain.revert({ id });
    await chain.mine({ blocks: 12, interval: 0 });
    await expect.poll(followers).toEqual([0]);
  });

  test("on a mirror, a read shows a write that went to the upstream", async () => {
    const rig = await startRig(devnet.chain, await newLocation());
    const slow = await cuttable(rig.grpc);
    const mirror = await mirrorRig(slow.address).start({ fids: [{ first: 1, last: 2 }] });
    await mirror.caughtUp;
    const api = await rig.start({ hub: mirror.grpc });
    for (const number of range(20)) {
      const cast = rig.users[0].cast(START, `cast ${number} `, { mentions: [4], mentionsPositions: [0] });
      expect([(await postThrough(api, cast)).http, await statusOf(api, cast)]).toEqual([200, 200]);
    }
    const outsider = rig.users[3].cast(START);
    expect([(await postThrough(api, outsider)).http, await statusOf(api, outsider)]).toEqual([200, 404]);
    expect((await api.get("feed/user/casts", { fid: 1 })).casts[0].mentioned_profiles).toMatchObject([
      { username: "!4" },
    ]);
    expect(api.logged(/does not hold yet/)).toEqual([]);
  });

  test("with the hub down the answer is 503, and then it recovers", async () => {
    const rig = await startRig(devnet.chain, await newLocation());
    const [api, cast] = [await rig.start(), rig.users[0].cast(START)];
    expect((await call("GET", `${api.url}/readyz`)).connected).toMatchObject({ index: true });
    await rig.stopHub();
    expect(await api.send("GET", "user/bulk?fids=1")).toMatchObject({ http: 503, code: "ServiceUnavailable" });
    await expect.poll(() => call("GET", `${api.url}/readyz`)).toMatchObject({ http: 503, connected: { index: false } });
    await rig.startHub();
    await rig.post(cast);
    await expect.poll(() => statusOf(api, cast)).toBe(200);
  });
});

test("behind PgBouncer, each instance shows the others' writes at once, and one takes over from a killed one", async () => {
  const databaseUrl = await postgres.newDatabase();
  const [pool, receiver] = [await startPgBouncer(databaseUrl), await startReceiver()];
  const rig = await startRig(devnet.chain, { dataDir: sandbox().dir, databaseUrl });
  const first = await startProcess(rig, pool.urlOf("transaction"));
  await first.neynar.publishWebhook({ name: "all", url: receiver.url, subscription: { "cast.created": {} } });
  const [second, third] = await Promise.all([startProcess(rig, pool.urlOf("transaction")), startProcess(rig)]);
  const casts = range(60).map((number) => rig.users[0].cast(START, `cast ${number}`));
  async function expectReadBack(some, instances) {
    for (const [index, cast] of some.entries()) {
      await postThrough(instances[index % instances.length], cast);
      expect(await statusOf(instances[(index + 1) % instances.length], cast)).toBe(200);
    }
  }
  const backlog = async () =>
    /^lyman_webhook_backlog (\d+)/m.exec(await (await fetch(`${second.url}/metrics`)).text())[1];
  await expectReadBack(casts.slice(0, 30), [first, second, third]);
  await expect.poll(backlog).toBe("0");
  await first.stop("SIGKILL");
  await expectReadBack(casts.slice(30), [second, third]);
  await expect.poll(backlog).toBe("0");
  expect([...new Set(receiver.deliveries.map(({ data }) => data.hash))]).toEqual(casts.map(hashOf));
  expect(await second.stop()).toMatchObject({ code: 0, stderr: "" });
});

test("an instance on another hub says so, and gives no stale answer", async () => {
  const location = { dataDir: sandbox().dir, databaseUrl: await postgres.newDatabase() };
  const [rig, other] = [
    await startRig(devnet.chain, location),
    await startRig(devnet.chain, { dataDir: sandbox().dir }),
  ];
  await (await rig.start()).get("user/bulk", { fids: 1 });
  const stray = await rig.start({ hub: other.grpc });
  expect(await stray.send("GET", "user/bulk?fids=1")).toMatchObject({
    http: 503,
    message: expect.stringContaining("another hub"),
  });
});

test("with the database down the answer is 503, and then it recovers", async () => {
  const server = await privatePostgres();
  const rig = await startRig(devnet.chain, { dataDir: sandbox().dir, databaseUrl: await server.newDatabase() });
  const [api, cast] = [await rig.start(), rig.users[0].cast(START)];
  await api.get("user/bulk", { fids: 1 });
  await server.stop();
  await rig.post(cast);
  expect([await statusOf(api, cast), (await api.send("GET", "webhook/list")).http]).toEqual([503, 503]);
  expect((await fetch(`${api.url}/metrics`)).status).toBe(200);
  await server.start();
  await expect.poll(() => statusOf(api, cast)).toBe(200);
});
