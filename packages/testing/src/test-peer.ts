// A peer that a hub has admitted, but whose gRPC port is closed.
import { Gossip, parsePeering } from "@lyman/gossip";
import { createIdentity } from "@lyman/gossip/identity";
import { DownloadTracker, dialPeer, Initiator, SyncDownloader } from "@lyman/sync";
import { silentLogger } from "./users.ts";

const CLOSED_PORT = 1;

export async function startTestPeer(hub, replica, bootstrap = [hub.gossip]) {
  const identity = await createIdentity();
  const options = {
    identity,
    network: 3,
    ip: "127.0.0.1",
    port: 0,
    appVersion: "1",
    clock: Date.now,
    logger: silentLogger,
  };
  const gossip = await Gossip.listen({ ...options, peering: parsePeering({ bootstrap }) });
  gossip.join({ rpcPort: CLOSED_PORT, receive: async () => false, peerReachable() {}, messageCount: async () => 0 });

  /** @param twist May change each request. */
  async function sync({ address = hub.grpc, twist = (request) => request, timeoutMs = undefined } = {}) {
    const prove = () => gossip.proofs.proveTo(hub.peerId);
    const dialled = dialPeer(address, { peerId: hub.peerId, signal: new AbortController().signal, prove, timeoutMs });
    const peer = Object.create(dialled, { ask: { value: (request) => dialled.ask(twist(request)) } });
    const downloader = new SyncDownloader(hub.peerId, replica, new DownloadTracker(Date.now));
    const initiator = new Initiator({ peer, replica, downloader, clock: Date.now });
    const outcome = await initiator.run().finally(() => dialled.close());
    return { ...outcome, isTwoWay: dialled.isTwoWay, merged: downloader.merged, sent: initiator.sent };
  }
  return { peerId: identity.peerId, gossip, sync };
}
