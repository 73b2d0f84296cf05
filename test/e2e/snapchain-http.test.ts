// What Snapchain's port must do beyond the recorded answers, which test/conformance/snapchain compares.
import { join } from "node:path";
import { toHex } from "@lyman/common";
import { startHub, startMirror } from "@lyman/hub";
import { encode, OpaqueMessages, shardOf } from "@lyman/protocol";
import { alice, bob, ok, range, sandbox, startKnownHub } from "@lyman/testing/fixtures";
import { silentLogger, TestUser } from "@lyman/testing/users";
import { startDevnet } from "lyman/devnet";
import { expect, onTestFinished, test } from "vitest";

const PORT = ["--snapchain-http-port", 0];
const LOCAL = { network: 3, ip: "127.0.0.1", rpcPort: 0, gossipPort: 0, snapchainHttpPort: 0 };
const bulkOf = (messages) => encode(OpaqueMessages, { messages: messages.map(({ bytes }) => bytes) });
const hashesIn = (events) => events.flatMap((event) => event.mergeMessageBody?.message.hash ?? []);
const hashesOf = (messages) => messages.map(({ hash }) => toHex(hash));

function apiAt(url) {
  async function call(path, body?, headers = {}) {
    const post = { method: "POST", body, headers: { "content-type": "application/octet-stream", ...headers } };
    const response = await fetch(`${url}/v1/${path}`, body && post);
    return { status: response.status, ...(await response.json()) };
  }
  /** Reads as a polling app does: from the last id plus one, until a page is empty. */
  async function eventsOf(shard, fromId = 0, pageSize = 1000) {
    const all = [];
    for (const _ of range(5000)) {
      const from = all.length > 0 ? all.at(-1).id + 1 : fromId;
      const { events } = await call(`events?shard_index=${shard}&from_event_id=${from}&pageSize=${pageSize}`);
      if (events.length === 0) return all;
      all.push(...events);
    }
    throw new Error("the events never end");
  }
  return { call, eventsOf, shard: async (id = 1) => (await call("info")).shardInfos[id] };
}

async function startApi(flags = []) {
  const hub = await startKnownHub([...PORT, ...flags]);
  return { ...hub, ...apiAt(hub.snapchainHttp) };
}

test("the port is off unless it is asked for, and leaves Hubble's JSON as it is", async () => {
  const { box, http, call } = await startApi();
  expect((await box.startHub("plain")).snapchainHttp).toBeUndefined();
  expect((await call("storageLimitsByFid?fid=1")).limits[0].storeType).toBe("Casts");
  expect((await apiAt(http).call("storageLimitsByFid?fid=1")).limits[0].storeType).toBe("STORE_TYPE_CASTS");
});

test("an app that starts at the height gets every later event once, in its fid's shard, and no earlier one", async () => {
  const { post, call, shard, eventsOf, client } = await startApi();
  const users = [alice, bob];
  expect(users.map(({ fid }) => shardOf(fid)).sort()).toEqual([1, 2]);
  await post(alice.cast(1), bob.cast(1));
  const { maxHeight: early } = await shard();
  await expect.poll(async () => (await shard()).maxHeight).toBeGreaterThan(early + 1);
  const fromId = (await shard()).maxHeight * 16_384;

  const casts = users.map((user) => range(40, 2).map((time) => user.cast(time)));
  for (const index of range(20, 0)) await post(...casts.flatMap((own) => own.slice(2 * index, 2 * index + 2)));
  for (const [index, { fid }] of users.entries()) {
    // Pages of 2 end inside blocks.
    const read = async () => hashesIn(await eventsOf(shardOf(fid), fromId, 2));
    await expect.poll(read).toEqual(hashesOf(casts[index]));
  }

  const [confirmed, first] = (await eventsOf(shardOf(1), fromId)).filter(
    (event, index, all) => event.mergeMessageBody ?? all[index + 1]?.mergeMessageBody,
  );
  expect(confirmed).toMatchObject({ type: "HUB_EVENT_TYPE_BLOCK_CONFIRMED", id: first.blockNumber * 16_384 });
  expect(confirmed.blockConfirmedBody.totalEvents).toBe(
    (await eventsOf(shardOf(1), confirmed.id)).filter(({ blockNumber }) => blockNumber === first.blockNumber).length,
  );
  for (const event of [confirmed, first]) {
    expect(await call(`eventById?event_id=${event.id}&shard_index=${shardOf(1)}`)).toEqual({ status: 200, ...event });
  }
  expect((await call(`eventById?event_id=${first.id}&shard_index=${shardOf(2)}`)).error_detail).toMatch(/NotFound/);
  // The same ids work over gRPC.
  expect(toHex((await ok(client.getEvent({ id: first.id, shardIndex: 1 }))).mergeMessageBody.message.hash)).toBe(
    first.mergeMessageBody.message.hash,
  );

  const { events: newest } = await call(`events?shard_index=${shardOf(1)}&reverse=true&pageSize=9`);
  expect(hashesIn(newest).slice(0, 3)).toEqual(hashesOf(casts[0].slice(-3).reverse()));
  expect(hashesIn((await call(`events?from_event_id=${fromId}`)).events)).toHaveLength(80);
});

test("a quiet hub still confirms blocks", async () => {
  const { shard, eventsOf } = await startApi();
  const fromId = ((await shard()).maxHeight + 1) * 16_384;
  await expect.poll(async () => (await eventsOf(2, fromId))[0]?.blockConfirmedBody.totalEvents).toBe(1);
});

test("a bulk may hold more than a batch, and each rejection keeps its place", async () => {
  const { call } = await startApi();
  const casts = range(600).map((time) => (time % 250 ? alice : new TestUser(9)).cast(time));
  const { messages } = await call("submitBulkMessages", bulkOf(casts));
  expect(messages.map(({ hash }) => hash)).toEqual(hashesOf(casts));
  expect(messages.flatMap(({ errCode }, index) => (errCode ? index + 1 : []))).toEqual([250, 500]);
  expect((await call("castsByFid?fid=1")).messages).toHaveLength(598);
});

test("it has the hub's guards, and names what a hub cannot serve", async () => {
  const { call } = await startApi(["--rpc-auth", "ada:secret"]);
  const { bytes } = alice.cast(1);
  expect(await call("submitMessage", bytes)).toMatchObject({
    status: 400,
    error_detail: expect.stringContaining("Unauthenticated"),
  });
  expect((await call("submitMessage", bytes, { authorization: `Basic ${btoa("ada:secret")}` })).status).toBe(200);
  expect((await call("submitMessage", Buffer.alloc(200_000))).status).toBe(413);
  const { status, error_detail: reason } = await call("channelMembers?channel_id=0x01");
  expect([status, reason]).toEqual([501, expect.stringContaining("consensus")]);
});

test("the block delay grows while the hub cannot read its chain", async () => {
  const devnet = await startDevnet({ hubs: 1, accounts: 0 });
  onTestFinished(devnet.stop);
  let ahead = 0;
  const config = { ...LOCAL, dataDir: sandbox().dir, l2RpcUrl: devnet.chain.url };
  const hub = await startHub(config, silentLogger, { clock: () => Date.now() + ahead });
  onTestFinished(hub.stop);
  const { shard } = apiAt(hub.addresses.snapchainHttp);
  await expect.poll(async () => (await shard()).blockDelay).toBeLessThan(60);
  await devnet.stop();
  ahead = 3_600_000;
  await expect.poll(async () => (await shard(0)).blockDelay).toBeGreaterThanOrEqual(3600 - 60);
});

test("a mirror serves it too", async () => {
  const { grpc, post, box } = await startApi();
  await post(alice.cast(1));
  const upstream = { address: grpc, fids: [{ first: 1, last: 1 }] };
  const mirror = await startMirror({ ...LOCAL, dataDir: join(box.dir, "mirror"), upstream }, silentLogger);
  onTestFinished(mirror.stop);
  const { call } = apiAt(mirror.addresses.snapchainHttp);
  expect((await call("submitMessage", alice.cast(2).bytes)).status).toBe(200);
  expect((await call("submitMessage", alice.cast(2).bytes)).error_detail).toContain("bad_request.duplicate");
  await expect.poll(async () => (await call("castsByFid?fid=1")).messages).toHaveLength(2);
});

test("a devnet's hubs have it", async () => {
  const devnet = await startDevnet({ hubs: 2, accounts: 1 });
  onTestFinished(devnet.stop);
  for (const { snapchainHttp } of devnet.hubs) {
    const { events } = await apiAt(snapchainHttp).call("onChainEventsByFid?fid=1&event_type=EVENT_TYPE_ID_REGISTER");
    expect(events[0].idRegisterEventBody.eventType).toBe("Register");
  }
});
