import { hubService, ReconcileRequest } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { alice, bob, ok, outcome, range, rootOf, sandbox, startKnownHub } from "@lyman/testing/fixtures";
import { rawGrpc } from "@lyman/testing/raw-grpc";
import { withStorage } from "@lyman/testing/storage";
import { replicaOver } from "@lyman/testing/sync";
import { startTcpProxy } from "@lyman/testing/tcp-proxy";
import { startTestPeer } from "@lyman/testing/test-peer";
import { TestUser } from "@lyman/testing/users";
import { expect, onTestFinished, test } from "vitest";

const portOf = (address) => /(\d+)(\/p2p.*)?$/.exec(address)[1];
const untilEqual = (...hubs) =>
  expect.poll(async () => new Set(await Promise.all(hubs.map(({ oldClient }) => rootOf(oldClient)))).size).toBe(1);
const statusesAt = async ({ http }) => (await (await fetch(`${http}/v1/syncStatus`)).json()).syncStatus;

/** A hub, and a peer of it that holds `messages`. */
function withPeer(flags, messages, work) {
  return withStorage(async (storage) => {
    await storage.mergeChainEvents([alice, bob].flatMap((user) => user.onboarding(1000)));
    await storage.mergeMessages(messages);
    const hub = await startKnownHub(flags);
    const peer = await startTestPeer(hub, replicaOver(storage));
    onTestFinished(() => peer.gossip.stop());
    await expect.poll(() => statusesAt(hub)).toHaveLength(1);
    await work(hub, peer, storage);
  });
}

test("a peer whose gRPC port is closed converges by dialling out, each side ahead on another fid", () =>
  withPeer(
    [],
    range(700).map((time) => alice.cast(time)),
    async (hub, peer, storage) => {
      await hub.post(...range(700).map((time) => bob.cast(time)));
      expect(await statusesAt(hub)).toMatchObject([{ inSync: "unknown", lastMatch: -1 }]);
      expect(await peer.sync()).toMatchObject({ isTwoWay: true, isMatch: true, merged: 700, sent: 700 });
      expect(await statusesAt(hub)).toMatchObject([{ peerId: peer.peerId, inSync: "true", weLack: 0, theyLack: 0 }]);

      // Each now has a key and a cast that the other cannot take. The counts are equal.
      const [ours, theirs] = [new TestUser(1, 1), new TestUser(2, 1)];
      await storage.mergeChainEvents([ours.addKey()]);
      await storage.mergeMessages([ours.cast(900)]);
      await ok(hub.adminCalls.submitOnChainEvent(theirs.addKey()));
      await hub.post(theirs.cast(900));
      await peer.sync();
      const [status] = await statusesAt(hub);
      expect(status).toMatchObject({ inSync: "false", theirMessages: status.ourMessages, weLack: 2, theyLack: 2 });
      expect(status.refusals.map(({ errCode }) => errCode).sort()).toEqual([
        "bad_request.unknown_signer",
        "not_a_message",
      ]);
      expect(status.lastMatch).toBeGreaterThan(0);
    },
  ));

test("the call is for admitted peers: a stranger can only read, and a peer that breaks its rules is banned", () =>
  withPeer(["--rpc-auth", "ann:pw"], [alice.cast(1)], async (hub, peer, storage) => {
    await hub.post(bob.cast(1));
    const push = hubService.reconcile.request.encode(ReconcileRequest.create({ messages: [alice.cast(1).bytes] }));
    expect((await rawGrpc(hub.grpc)(hubService.reconcile.path, push)).details).toMatch("this call is for peers");
    const stranger = await startTestPeer(hub, replicaOver(storage), []);
    onTestFinished(() => stranger.gossip.stop());
    expect(await stranger.sync()).toMatchObject({ isTwoWay: false, merged: 1, sent: 0, theyLack: 1 });

    const twist = (request) =>
      request.messages.length > 0 ? { ...request, messages: [alice.cast(2).bytes] } : request;
    await expect(peer.sync({ twist })).rejects.toThrow("not asked for");
    expect(await peer.sync()).toMatchObject({ isTwoWay: false, sent: 0 });
    const [status] = await statusesAt(hub);
    expect([status.score < -20, status.isLastSyncComplete]).toEqual([true, false]);
    expect((await ok(hub.client.getCastsByFid({ fid: 1 }))).messages).toEqual([]);
  }));

test("a sync through a proxy that stops forwarding times out, and the next one finishes the job", () =>
  withPeer(
    [],
    range(50).map((time) => alice.cast(time)),
    async (hub, peer) => {
      const proxy = await startTcpProxy(portOf(hub.grpc));
      onTestFinished(() => proxy.close());
      const twist = (request) => {
        if (request.messages.length > 0) proxy.freeze();
        return request;
      };
      await expect(peer.sync({ address: `127.0.0.1:${proxy.port}`, twist, timeoutMs: 2000 })).rejects.toThrow(
        "no reply within 2 s",
      );
      expect(await peer.sync()).toMatchObject({ isMatch: true });
    },
  ));

// The three cases mostly wait for timers, so they share one test and one pair of hubs.
test("hubs converge through a burst past the rate limit, a restart of the only bootstrap peer, and a frozen link", async () => {
  const box = sandbox();
  const first = await startKnownHub([], box);
  const proxy = await startTcpProxy(portOf(first.gossip));
  onTestFinished(() => proxy.close());
  const strict = await startKnownHub(["--fid-rate-limit", "1", "-b", `/ip4/127.0.0.1/tcp/${proxy.port}`]);
  await expect.poll(() => statusesAt(first)).toHaveLength(1);

  await first.post(...range(1200).map((time) => alice.cast(time)));
  await untilEqual(first, strict);

  await first.stop("SIGKILL");
  await strict.post(bob.cast(1));
  const restarted = await box.startHub("hub", ["-g", portOf(first.gossip)]);
  const client = connect(hubService, restarted.grpc);
  onTestFinished(() => client.close());
  const holds = ({ hash }) =>
    client.getCast({ fid: 2, hash }).then(
      () => true,
      () => false,
    );
  await expect.poll(() => holds(bob.cast(1))).toBe(true);

  proxy.freeze();
  await strict.post(bob.cast(2));
  await expect.poll(() => holds(bob.cast(2))).toBe(true);
  // The dead link is noticed and dialled again.
  await expect.poll(() => strict.output.stdout.match(/peer connected/g).length).toBeGreaterThanOrEqual(3);
  await client.submitMessage(bob.cast(3).bytes);
  await expect.poll(() => outcome(strict.client.getCast({ fid: 2, hash: bob.cast(3).hash }))).toBe("ok");
});
