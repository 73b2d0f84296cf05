// A mirror deletes what its upstream has deleted, and keeps what the upstream only lacks.
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { startHub } from "@lyman/hub";
import { adminService, hubService, UserNameProof } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { alice, bob, hex, range, sandbox, toSdk } from "@lyman/testing/fixtures";
import { silentLogger, TestUser } from "@lyman/testing/users";
import { expect, onTestFinished, test } from "vitest";
import { cuttable } from "../services/support.ts";
import { linesOfHub, linesOfSnapchain, untilSame } from "./judge.ts";
import { startNetwork } from "./main-network.ts";
import { listOf, mirrorRig, untilProblems } from "./rig.ts";

const YEAR_MS = 365 * 86_400_000;
const BOTH = { fids: listOf([1, 2]) };

const linesOf = ({ grpc }) => linesOfHub(grpc, [1, 2]);

/** A hub with alice and bob, whose data directory can be changed while it is stopped. */
async function startUpstream() {
  const { dir } = sandbox();
  const config = { dataDir: join(dir, "hub"), network: 3, ip: "127.0.0.1", rpcPort: 0, gossipPort: 0, adminPort: 0 };
  let [running, client, admin] = [];
  const stop = () => [client.close(), admin.close(), running.stop()].at(-1);
  const hub = {
    dataDir: config.dataDir,
    backup: join(dir, "backup"),
    async start() {
      running = await startHub(config, silentLogger);
      hub.grpc = running.addresses.grpc;
      config.rpcPort = Number(hub.grpc.split(":")[1]);
      [client, admin] = [connect(hubService, hub.grpc), connect(adminService, running.addresses.admin)];
    },
    async restart(meanwhile) {
      await stop();
      meanwhile();
      await hub.start();
    },
    async give(...items) {
      for (const item of items) {
        if (item.bytes) await client.submitMessage(item.bytes);
        else await (item.name ? admin.submitUserNameProof(item) : admin.submitOnChainEvent(item));
      }
    },
  };
  await hub.start();
  onTestFinished(stop);
  await hub.give(...alice.onboarding(1), ...bob.onboarding());
  return hub;
}

test("a hub that was restored or emptied costs the mirror nothing", async () => {
  const hub = await startUpstream();
  const [removed, oldBio] = [alice.cast(1), alice.setProfile(2, "old")];
  const early = [removed, oldBio, bob.cast(3)];
  await hub.give(...early);
  await hub.restart(() => cpSync(hub.dataDir, hub.backup, { recursive: true }));
  const name = { name: Buffer.from("alice"), fid: 1, owner: Buffer.alloc(20, 1), type: 1, timestamp: 1_750_000_000 };
  const late = [
    alice.removeCast(4, removed.hash),
    alice.setProfile(5, "new"),
    alice.cast(6),
    UserNameProof.create(name),
    new TestUser(2, 1).addKey(50),
    new TestUser(2, 1).cast(7),
  ];
  await hub.give(...late);
  const mirror = await mirrorRig(hub.grpc).start(BOTH);
  await mirror.caughtUp;
  const whole = await linesOf(hub);

  await hub.restart(() => {
    rmSync(hub.dataDir, { recursive: true });
    cpSync(hub.backup, hub.dataDir, { recursive: true });
  });
  await mirror.untilLogged(/restored or emptied/);
  await mirror.untilLogged(/"firstFid":1,"fids":1,"records":4,"reason":"it may have lost data/);
  await mirror.untilLogged(/"firstFid":2,"fids":1,"records":2,"reason":"it lacks chain events/);
  await untilProblems(mirror, ["upstream_incomplete"]);
  expect(await linesOf(mirror)).toEqual(whole);

  await hub.restart(() => rmSync(hub.dataDir, { recursive: true }));
  await mirror.untilLogged(/the upstream is another one/);
  await hub.give(...alice.onboarding(1), ...bob.onboarding());
  await mirror.untilLogged(/it lists no message of the fid/);
  const marker = bob.cast(8);
  await hub.give(...early, marker);
  await expect.poll(() => linesOf(mirror)).toContainEqual(expect.stringContaining(hex(marker.hash)));
  expect(await linesOf(mirror)).toEqual(expect.arrayContaining(whole));

  await hub.give(...late);
  await untilProblems(mirror, []);
  expect(await linesOf(mirror)).toEqual(await linesOf(hub));
  expect(mirror.logged(/deleted records/)).toEqual([]);
});

test("what another hub has visibly pruned, revoked or compacted is deleted, and logged", async () => {
  const [first, second] = [await startUpstream(), await startUpstream()];
  const otherKey = new TestUser(2, 1);
  for (const hub of [first, second])
    await hub.give(alice.cast(1), otherKey.addKey(50), otherKey.cast(2), bob.link(3, 1));
  await second.give(
    ...range(100, 10).map((time) => alice.cast(time)),
    otherKey.removeKey(51),
    bob.compactLinks(4, [99]),
  );
  const rig = mirrorRig(first.grpc);
  const before = await rig.start(BOTH);
  await before.caughtUp;
  await before.stop();

  const mirror = await rig.start({ ...BOTH, address: second.grpc });
  await untilSame(
    () => linesOf(mirror),
    () => linesOf(second),
  );
  await mirror.untilLogged(/"fids":2,"messages":3,.*"the upstream has deleted them"/);
  await mirror.stop();
  await (await rig.start({ fids: listOf([2]), address: second.grpc })).untilLogged(
    /"fids":1,"messages":100,"chainEvents":3,.*no longer listed/,
  );
});

test("an upstream that is not ready causes no deletion until it is", async () => {
  const [first, second] = [await startUpstream(), await startUpstream()];
  await first.give(bob.link(1, 1));
  await second.give(bob.compactLinks(2, [99]));
  const rig = mirrorRig(first.grpc);
  const before = await rig.start(BOTH);
  await before.caughtUp;
  await before.stop();

  // A mirror whose own upstream has been away for ten minutes is not ready.
  let aheadMs = 0;
  const line = await cuttable(second.grpc);
  const relay = await mirrorRig(line.address).start(BOTH, {}, () => Date.now() + aheadMs);
  await relay.caughtUp;
  line.setCut(true);
  await untilProblems(relay, ["upstream_failing"]);
  aheadMs = 10 * 60_000;
  const mirror = await rig.start({ ...BOTH, address: relay.grpc });
  await mirror.untilLogged(/the upstream is not ready \(upstream_failing\), so the mirror keeps/);
  expect(await linesOf(mirror)).toEqual(expect.arrayContaining(await linesOf(first)));
  aheadMs = 0;
  await mirror.caughtUp;
  expect(await linesOf(mirror)).toEqual(await linesOf(second));
});

async function mirrorOfSnapchain(clock?) {
  const { node, post } = await startNetwork();
  post(alice.cast(1), alice.cast(2), alice.link(3, 2), bob.cast(4));
  const rig = mirrorRig(node.address);
  const mirror = await rig.start(BOTH, {}, clock);
  await mirror.caughtUp;
  const untilEqual = (each) =>
    untilSame(
      () => linesOf(each),
      () => linesOfSnapchain(node, [1, 2]),
    );
  return { node, post, rig, mirror, untilEqual };
}

test("empty or cut-off lists delete nothing, and a real deletion follows once they are whole", async () => {
  const { node, rig, mirror, untilEqual } = await mirrorOfSnapchain();
  const whole = await linesOf(mirror);
  await mirror.stop();
  node.remove(toSdk(alice.cast(1)));
  node.endBlock();
  node.forgetEvents();
  node.hides = () => true;
  const again = await rig.start(BOTH);
  await again.caughtUp;
  await untilProblems(again, ["upstream_incomplete"]);
  expect(await linesOf(again)).toEqual(whole);

  // For a while, every other list lacks the second cast. That must end, or it could hit each comparison's last list.
  let asked = 0;
  node.hides = ({ data }) => data.timestamp === 2 && ++asked % 2 === 0 && asked < 8;
  await untilProblems(again, []);
  await untilEqual(again);
  expect(again.logged(/deleted records/)).toEqual([expect.stringContaining('"messages":1,')]);
});

test("a link compact state deletes only links, however the lists lag", async () => {
  const { node, post, mirror, untilEqual } = await mirrorOfSnapchain();
  node.hides = ({ data }) => data.timestamp === 2;
  post(alice.compactLinks(5, []));
  await untilEqual(mirror);
});

test("a Snapchain node that is behind the mirror is waited for", async () => {
  const { node, rig, mirror } = await mirrorOfSnapchain();
  for (const _ of range(20)) node.endBlock();
  node.merge(toSdk(bob.cast(9)));
  node.endBlock();
  const whole = linesOfSnapchain(node, [1, 2]);
  await expect.poll(() => linesOf(mirror)).toEqual(whole);
  await mirror.stop();

  const behind = (await startNetwork()).node;
  const again = await rig.start({ ...BOTH, address: behind.address });
  await again.untilLogged(/the upstream is 23 blocks behind the mirror/);
  await untilProblems(again, ["upstream_failing"]);
  expect(await linesOf(again)).toEqual(whole);
});

test("a mirror whose clock was a year ahead still notices that its upstream is gone", async () => {
  let aheadMs = YEAR_MS;
  const { node, mirror } = await mirrorOfSnapchain(() => Date.now() + aheadMs);
  node.stop();
  await untilProblems(mirror, ["upstream_failing"]);
  aheadMs = 0;
  expect((await mirror.client.getStatus({})).isReady).toBe(true);
  aheadMs = 10 * 60_000;
  expect((await mirror.client.getStatus({})).isReady).toBe(false);
});
