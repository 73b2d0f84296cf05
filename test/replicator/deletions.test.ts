// The replicator deletes what a hub lacks only if that hub has all of its data.

import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { startHub } from "@lyman/hub";
import { alice, bob, sandbox } from "@lyman/testing/fixtures";
import { deadUrl } from "@lyman/testing/loopback";
import { postgres } from "@lyman/testing/postgres";
import { silentLogger } from "@lyman/testing/users";
import { expect, onTestFinished, test } from "vitest";
import { startRig } from "./rig.ts";

/** Alice has one cast. `restoreHub` takes the hub back to before it, and starts it with those settings. */
async function startWithBackup(clock = Date.now) {
  const [rig, copy] = [await startRig(postgres), sandbox().dir];
  const db = join(rig.box.dir, "db");
  await rig.stopHub();
  await rig.startHub({}, clock);
  for (const event of alice.onboarding()) await rig.admin.submitOnChainEvent(event);
  await rig.stopHub();
  cpSync(db, copy, { recursive: true });
  await rig.startHub();
  const replicator = await rig.replicate();
  await replicator.caughtUp();
  await rig.client.submitMessage(alice.cast(1, "first").bytes);
  const casts = async () =>
    (await rig.query("select text from casts where deleted_at is null")).map(({ text }) => text);
  await expect.poll(casts).toEqual(["first"]);
  async function restoreHub(settings = {}) {
    await rig.stopHub();
    rmSync(db, { recursive: true });
    cpSync(copy, db, { recursive: true });
    await rig.startHub(settings);
  }
  return { rig, replicator, casts, restoreHub };
}

test("a restored hub's answers delete nothing until it has synced with a peer", async () => {
  const { replicator, casts, restoreHub } = await startWithBackup();
  const gossipPort = Number(new URL(await deadUrl()).port);
  const settings = { bootstrap: [`/ip4/127.0.0.1/tcp/${gossipPort}`] };
  await restoreHub(settings);
  await expect.poll(() => replicator.logged(/keeping the rows.*none of its peers is connected/)).not.toEqual([]);
  expect(await casts()).toEqual(["first"]);

  const config = { dataDir: sandbox().dir, network: 3, ip: "127.0.0.1", rpcPort: 0, gossipPort, adminPort: 0 };
  onTestFinished((await startHub(config, silentLogger)).stop);
  // A new start dials the peer at once.
  await restoreHub(settings);
  await expect
    .poll(() => replicator.logged(/"deleted":{"messages":1,"casts":1},"reason":"the hub lacks/))
    .toHaveLength(1);
  expect(await casts()).toEqual([]);
});

test("--reconcile accepts a hub whose peers are gone", async () => {
  const { rig, replicator, casts, restoreHub } = await startWithBackup();
  await replicator.stop();
  await restoreHub({ bootstrap: [`/ip4/127.0.0.1/tcp/${new URL(await deadUrl()).port}`] });
  await (await rig.replicate({ reconcile: true })).caughtUp();
  expect(await casts()).toEqual([]);
});

test("a restored hub is noticed although it reuses event ids, because its clock was once ahead", async () => {
  const { rig, replicator, casts, restoreHub } = await startWithBackup(() => Date.now() + 86_400_000);
  await replicator.stop();
  await restoreHub();
  await rig.client.submitMessage(alice.cast(2, "second").bytes);
  const { logged, caughtUp } = await rig.replicate();
  await caughtUp();
  expect(await casts()).toEqual(["second"]);
  expect(logged(/another event in place of the last/)).toHaveLength(1);
});

test.each([
  ["Postgres's clock is behind every block", 86_400, 86_400],
  ["the chain has moved on for a day since", -86_400, -60],
])("a chain event that the hub has dropped is deleted although %s", async (_, droppedInSeconds, newestInSeconds) => {
  const rig = await startRig(postgres);
  for (const event of alice.onboarding()) await rig.admin.submitOnChainEvent(event);
  const first = await rig.replicate();
  await first.caughtUp();
  await first.stop();
  await rig.query(`update chain_events set block_timestamp = now() + interval '${droppedInSeconds} seconds';
    insert into chain_events select (jsonb_populate_record(stored,
      jsonb_build_object('id', gen_random_uuid(), 'block_number', 999))).* from chain_events stored limit 1`);
  const blockTimestamp = Math.floor(Date.now() / 1000) + newestInSeconds;
  await rig.admin.submitOnChainEvent({ ...bob.onboarding()[0], blockTimestamp });
  const { logged } = await rig.replicate({ reorgCheckMs: 0 });
  await expect.poll(() => logged(/"deleted":{"chain_events":1},"reason":".*reorg/)).toHaveLength(1);
});
