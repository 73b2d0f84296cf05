import { join } from "node:path";
import { noise } from "@chainsafe/libp2p-noise";
import { identify } from "@libp2p/identify";
import { mplex } from "@libp2p/mplex";
import { tcp } from "@libp2p/tcp";
import { messageSyncId, toFarcasterTime } from "@lyman/protocol";
import { alice, quickSandbox, range, rawClient, rootOf, startKnownHub } from "@lyman/testing/fixtures";
import { startHubbleFront } from "@lyman/testing/hubble-front";
import { silentLogger } from "@lyman/testing/users";
import { multiaddr } from "@multiformats/multiaddr";
import { createLibp2p } from "libp2p";
import { expect, onTestFinished, test, vi } from "vitest";
import { createIdentity, writeIdentity } from "../identity.ts";
import { Gossip, parsePeering } from "../index.ts";

/** Like Hubble in its first minutes, it speaks mplex only and sends no contact info. */
async function startSilentNode(port, privateKey = undefined) {
  const node = await createLibp2p({
    privateKey,
    addresses: { listen: [`/ip4/127.0.0.1/tcp/${port}`] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [mplex()],
    services: { identify: identify() },
  });
  onTestFinished(() => node.stop());
  return node;
}

/** Puts Hubble's calls before a hub, and a silent node on the port below. If that port is taken, it tries another pair. */
const startSilentHub = (hub, privateKey) =>
  vi.waitFor(
    async () => startSilentNode(Number((await startHubbleFront(hub.grpc)).grpc.split(":")[1]) - 1, privateKey),
    30_000,
  );

test.each(["dials", "is dialled by"])("a hub that %s a Hubble syncs without its contact info", async (who) => {
  const [box, identity] = [quickSandbox(), await createIdentity()];
  writeIdentity(join(box.dir, "id"), identity);
  const source = await startKnownHub(["-i", "id"], box);
  await source.post(...range(20).map((time) => alice.cast(time)));
  const node = await startSilentHub(source, identity.privateKey);

  const hub = await startKnownHub(who === "dials" ? ["-b", node.getMultiaddrs()[0]] : []);
  if (who !== "dials") await node.dial(multiaddr(hub.gossip));
  await expect.poll(() => rootOf(hub.oldClient)).toBe(await rootOf(source.oldClient));
});

test("a guessed address counts only once it is confirmed, and only while its peer is connected", async () => {
  const options = { network: 3, ip: "127.0.0.1", port: 0, appVersion: "1", clock: Date.now, logger: silentLogger };
  const gossip = await Gossip.listen({ ...options, identity: await createIdentity(), peering: parsePeering({}) });
  onTestFinished(() => gossip.stop());
  const [right, wrong] = [await startSilentNode(0), await startSilentNode(0)];
  await right.dial(multiaddr(gossip.address));
  const checked = [];
  async function checkAddress(peerId) {
    checked.push(peerId);
    return peerId === String(right.peerId);
  }
  gossip.join({
    rpcPort: 1,
    receive: async () => false,
    peerReachable() {},
    messageCount: async () => 0,
    checkAddress,
  });
  await wrong.dial(multiaddr(gossip.address));

  await expect.poll(() => checked).toHaveLength(2);
  const port = Number(right.getMultiaddrs()[0].getComponents()[1].value);
  expect([...gossip.reachablePeers()]).toEqual([[String(right.peerId), `127.0.0.1:${port + 1}`]]);
  await right.stop();
  await expect.poll(() => gossip.reachablePeers().size).toBe(0);
});

test("a loan, which would shut a Hubble down, is served by sync id until the hub has met one", async () => {
  const { grpc, gossip, post } = await startKnownHub();
  const [loan, cast] = [alice.lend(toFarcasterTime(Date.now()), 2, 1), alice.cast(1)];
  await post(loan, cast);
  const [client, syncIds] = [rawClient(grpc), [loan, cast].map(messageSyncId)];
  const served = async (allTypes?) => (await client.getAllMessagesBySyncIds({ syncIds, allTypes })).messages;
  expect(await served()).toEqual([loan.bytes, cast.bytes]);
  await (await startSilentNode(0)).dial(multiaddr(gossip));
  await expect.poll(served).toEqual([cast.bytes]);
  expect(await served(true)).toEqual([loan.bytes, cast.bytes]);
});
