import { farcasterToUnixTime, toFarcasterTime } from "@lyman/protocol";
import { alice, ok, quickSandbox, rawClient, startKnownHub } from "@lyman/testing/fixtures";
import { TestUser } from "@lyman/testing/users";
import { expect, test } from "vitest";

const json = async ({ http }, route) => (await fetch(`${http}/v1/${route}`)).json();
const agreedAt = async (hub) => (await json(hub, "status")).peers[0]?.agreedUpTo;

test("hubs whose roots stay unequal agree up to now by their own clocks, except while one lacks an old message", async () => {
  const skewMs = -120_000;
  const first = await startKnownHub();
  const slowBox = Object.assign(quickSandbox(), { clock: () => Date.now() + skewMs });
  const slow = await startKnownHub(["-b", first.gossip], slowBox);
  const hubs = [first, slow];
  await expect.poll(() => Promise.all(hubs.map(agreedAt)).then((times) => times.every(Boolean))).toBe(true);
  /** Only the first hub calls, so the other's time is a responder's. */
  async function agreedAfterSync() {
    await rawClient(first.grpc).forceSync({ peerId: slow.peerId });
    return Promise.all(hubs.map(agreedAt));
  }

  // A key that only one hub knows keeps the roots unequal, as traffic does. Its event is dated in the future.
  const stranger = new TestUser(1, 1);
  const key = { ...stranger.addKey(), blockTimestamp: Math.floor(Date.now() / 1000) + 500 };
  await ok(first.adminCalls.submitOnChainEvent(key));
  await first.post(alice.cast(toFarcasterTime(Date.now()) - 300));
  const since = Date.now();
  const isCurrent = ([ours, theirs]) => ours > since && theirs > since + skewMs && theirs <= Date.now() + skewMs;
  await expect.poll(() => agreedAfterSync().then(isCurrent), { interval: 250 }).toBe(true);

  const old = stranger.cast(toFarcasterTime(Date.now()) - 3600);
  const oldMs = 1000 * farcasterToUnixTime(old.data.timestamp);
  await first.post(old);
  await expect.poll(agreedAfterSync, { interval: 250 }).toEqual([oldMs, oldMs]);
  expect((await json(slow, "syncStatus")).syncStatus).toMatchObject([{ inSync: "false", agreedUpTo: oldMs }]);
  expect((await rawClient(first.grpc).getSyncStatus({})).syncStatus).toMatchObject([{ agreedUpTo: oldMs }]);
  expect(await (await fetch(`${first.http}/metrics`)).text()).toContain(
    `lyman_peer_agreed_up_to_timestamp_seconds{peer_id="${slow.peerId}"} ${oldMs / 1000}\n`,
  );

  await ok(slow.adminCalls.submitOnChainEvent(key));
  await expect.poll(() => Promise.all(hubs.map(agreedAt)).then(isCurrent)).toBe(true);
});
