import { ETHEREUM_CHAIN_ID } from "@lyman/chain";
import type { HubParts } from "./api/parts.ts";
import type { HintQueue } from "./external/hints/hint-queue.ts";
import type { Sources } from "./external/sources.ts";
import type { StatusSources } from "./monitor/monitor.ts";

export function hubStatusSources(
  { settings, gossip, sync, chain, ingest }: Omit<HubParts, "monitor">,
  sources: Sources,
  hints: HintQueue,
): StatusSources {
  return {
    peers: (ourRoot) =>
      [...gossip.reachablePeers()].map(([peerId, address]) => {
        const { appVersion: version = "", count: announcedCount = 0 } = gossip.contactOf(peerId) ?? {};
        return { ...sync.peerState(peerId, { ourRoot, announcedCount }), peerId, address, version };
      }),
    symptoms: () => ({
      chains: chain.status(),
      hasVerifierDisagreed: ingest.verifier.hasDisagreed,
      isEthereumFailing: !!sources.chains.get(ETHEREUM_CHAIN_ID)?.rpcs.isFailing,
      areFnamesFailing: !!sources.fnames?.isFailing,
      expectsPeers: !!(settings.bootstrap?.length || settings.directPeers?.length),
    }),
    rpcCalls: () => new Map(Array.from(sources.chains, ([chainId, { rpcs }]) => [chainId, rpcs.calls])),
    queueDepths: () => ({
      ...ingest.queueDepths,
      hints: hints.depth,
      gossip: gossip.queueDepth,
      sync: sync.queueDepth,
    }),
  };
}
