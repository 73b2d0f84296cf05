import { setTimeout } from "node:timers/promises";
import { SetupError, type StartMeter } from "@lyman/common";
import type { PeerStatus } from "@lyman/protocol";
import { findPeer, statusOf } from "./hub-status.ts";
import type { ReachedHub } from "./reach-hub.ts";

const POLL_MS = 100;

interface SyncReport {
  peer: PeerStatus;
  /** How many more records each side holds than before, including any that came by gossip. */
  gained: { here: number; there: number };
  rootHash: string;
}

/** Has the hub sync with one peer, and waits until that sync has succeeded or failed. */
async function syncOnce(hub: ReachedHub, name: string | undefined, startMeter: StartMeter): Promise<SyncReport> {
  const before = await statusOf(hub);
  const { peerId, state } = findPeer(before.peers, name);
  if (state === "shunned")
    throw new SetupError("that peer has misbehaved, and is banned for a while; lyman peers says why");
  const { engineStarted, syncStatus } = await hub.client.forceSync({ peerId });
  if (!engineStarted) throw new SetupError("the hub is still reading the chain, and syncs once that is done");
  const { theirMessages = 0, weLack = 0 } = syncStatus[0] ?? {};

  const meter = startMeter("syncing", "records");
  try {
    for (;;) {
      const { peers, records, rootHash } = await statusOf(hub);
      const peer = peers.find((each) => each.peerId === peerId);
      if (!peer) throw new SetupError("the peer disconnected during the sync");
      const here = records - before.records;
      const hasFailed = peer.state === "shunned" || (peer.state === "failing" && peer.failedAt >= before.now);
      if (hasFailed || (peer.syncedAt >= before.now && peer.state !== "syncing")) {
        return { peer, gained: { here, there: hasFailed ? 0 : peer.records - theirMessages }, rootHash };
      }
      meter.update(Math.max(here, 0), weLack || undefined);
      await setTimeout(POLL_MS);
    }
  } finally {
    meter.end();
  }
}

export async function syncNow(hub: ReachedHub, name: string | undefined, startMeter: StartMeter): Promise<SyncReport> {
  const first = await syncOnce(hub, name, startMeter);
  if (first.peer.state !== "apart") return first;
  // Sync once more, because the gap may be only messages that were in flight from a third hub.
  const second = await syncOnce(hub, first.peer.peerId, startMeter);
  const [here, there] = [first.gained.here + second.gained.here, first.gained.there + second.gained.there];
  return { ...second, gained: { here, there } };
}
