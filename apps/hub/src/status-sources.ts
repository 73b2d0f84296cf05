import type { HubParts } from "./api/handlers/parts.ts";
import type { Sources } from "./external/sources.ts";
import type { Surroundings } from "./monitor/monitor.ts";

export function hubSurroundings(
  { settings, gossip, sync, chain }: Pick<HubParts, "settings" | "gossip" | "sync" | "chain">,
  sources: Sources,
): Surroundings {
  return {
    peers: (ourRoot) =>
      [...gossip.reachablePeers()].map(([peerId, address]) => {
        const { appVersion: version = "", count: announcedCount = 0 } = gossip.contactOf(peerId) ?? {};
        return { ...sync.standing(peerId, { ourRoot, announcedCount }), peerId, address, version };
      }),
    look: () => ({
      chains: chain.status(),
      areFnamesFailing: !!sources.fnames?.isFailing,
      expectsPeers: !!(settings.bootstrap?.length || settings.directPeers?.length),
    }),
  };
}
