import { BaseHubSubscriber, getDbClient, getHubClient, MessageReconciliation } from "@farcaster/shuttle";
import { alice, bob, hex, ok, range, startKnownHub } from "@lyman/testing/fixtures";
import { postgres } from "@lyman/testing/postgres";
import { silentLogger, TestUser } from "@lyman/testing/users";
import { expect, onTestFinished, test } from "vitest";

class Subscriber extends BaseHubSubscriber {
  events = [];

  async getLastEventId() {
    return 1;
  }

  async processHubEvent(event) {
    return this.events.push(event) > 0;
  }
}

async function subscribe(hub, totalShards, shardIndex) {
  const { client } = getHubClient(hub.grpc, { ssl: false });
  const subscriber = new Subscriber("test", client, silentLogger, undefined, totalShards, shardIndex);
  onTestFinished(() => subscriber.destroy());
  await subscriber.start();
  return subscriber.events;
}

test("Shuttle's subscribers share the events between them by fid, with chain events in the first", async () => {
  const hub = await startKnownHub();
  const users = range(10, 3).map((fid) => new TestUser(fid));
  for (const event of users.flatMap((user) => user.onboarding())) await ok(hub.adminCalls.submitOnChainEvent(event));
  await hub.post(...users.map((user) => user.cast(1)));
  const [whole, ...shards] = [
    await subscribe(hub),
    await subscribe(hub, 3, 0),
    await subscribe(hub, 3, 1),
    await subscribe(hub, 3, 2),
  ];
  await hub.post(...users.map((user) => user.cast(2)));

  const total = 12 * 3 + 20;
  await expect.poll(() => [whole.length, shards.flat().length]).toEqual([total, total]);
  expect(shards.flat().sort((a, b) => a.id - b.id)).toEqual(whole);
  expect(shards.map((events) => events.filter((event) => event.mergeOnChainEventBody).length)).toEqual([36, 0, 0]);
  const fidsOf = (events) => [...new Set(events.flatMap((event) => event.mergeMessageBody?.message.data.fid ?? []))];
  // As Hubble's own function deals them.
  expect(shards.map(fidsOf)).toEqual([
    [7, 8],
    [4, 5, 12],
    [3, 6, 9, 10, 11],
  ]);
});

test("Shuttle's reconciliation finds what its database lacks, and what the hub no longer has", async () => {
  const hub = await startKnownHub();
  // More than one of Shuttle's pages.
  const casts = range(3100).map((time) => alice.cast(time));
  const others = [
    alice.unreact(1, "u"),
    alice.link(1, 2),
    alice.unverify(1, Buffer.alloc(20)),
    alice.setProfile(1, "bio"),
  ];
  await hub.post(...casts, ...others, bob.cast(1));

  const url = await postgres.newDatabase();
  const db = getDbClient(url);
  const { client } = getHubClient(hub.grpc, { ssl: false });
  onTestFinished(async () => {
    client.$.close();
    await db.destroy();
  });
  await postgres.query(
    url,
    `create table messages (hash bytea, fid bigint, type smallint, raw bytea, signer bytea,
    timestamp timestamptz, pruned_at timestamptz, revoked_at timestamptz, deleted_at timestamptz)`,
  );
  const gone = alice.cast(9999);
  for (const { hash } of [casts[0], gone])
    await postgres.query(url, `insert into messages (hash, fid, type) values (decode('${hex(hash)}', 'hex'), 1, 1)`);

  const [missingInDb, missingOnHub] = [[], []];
  await new MessageReconciliation(client, db, silentLogger).reconcileMessagesForFid(
    1,
    (message, isMissing) => isMissing && missingInDb.push(hex(message.hash)),
    (row, isMissing) => isMissing && missingOnHub.push(hex(row.hash)),
  );
  expect(missingInDb).toEqual([...casts.slice(1), ...others].map(({ hash }) => hex(hash)));
  expect(missingOnHub).toEqual([hex(gone.hash)]);
});
