import type { Gossip } from "@lyman/gossip";
import { HubError, type SyncStatusResponse } from "@lyman/protocol";
import type { Sync } from "@lyman/sync";
import type { Guards } from "../guards/guards.ts";
import type { HandlersLike } from "../types.ts";

type PeerCalls = HandlersLike<`get${string}Peers` | "getSyncStatus" | "forceSync" | "stopSync">;

const MAX_PEERS_QUERIED = 100;

export function peerHandlers(gossip: Gossip, sync: Sync, guards: Guards): PeerCalls {
  async function statusOf(peerIds: string[]): Promise<SyncStatusResponse> {
    const statuses = await Promise.all(peerIds.map((peerId) => sync.status(peerId)));
    return { isSyncing: sync.isSyncing, engineStarted: sync.outbound.isStarted, syncStatus: statuses };
  }

  return {
    getCurrentPeers: () => ({ contacts: gossip.contacts() }),
    getConnectedPeers: () => ({ contacts: gossip.connectedContacts() }),

    getSyncStatus: ({ peerId }) =>
      statusOf(peerId ? [peerId] : [...gossip.reachablePeers().keys()].slice(0, MAX_PEERS_QUERIED)),

    async forceSync({ peerId }, caller) {
      guards.authenticate(caller);
      if (!peerId) throw new HubError("bad_request", "name the peer to sync with");
      const status = await statusOf([peerId]);
      if (status.syncStatus[0]?.inSync === "unknown") throw new HubError("bad_request", "that peer does not answer");
      sync.outbound.syncSoon(peerId);
      return status;
    },

    async stopSync(_, caller) {
      guards.authenticate(caller);
      await sync.interrupt();
      return statusOf([]);
    },
  };
}
