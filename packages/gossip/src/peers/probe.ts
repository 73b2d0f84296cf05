import { once } from "node:events";
import type { PeerId } from "@libp2p/interface";
import { FarcasterNetwork } from "@lyman/protocol";
import type { Multiaddr } from "@multiformats/multiaddr";
import { createIdentity } from "../identity.ts";
import { type GossipNode, startNode } from "../node.ts";
import { topicsOf } from "../payloads.ts";
import { parsePeering } from "../peering.ts";
import { explainDialFailure } from "./dial-failure.ts";

const DIAL_TIMEOUT_MS = 5000;
const TOPICS_TIMEOUT_MS = 2000;
const NETWORKS = [FarcasterNetwork.MAINNET, FarcasterNetwork.TESTNET, FarcasterNetwork.DEVNET];

export type PeerProbe = { address: string } & ({ peerId: string; network?: FarcasterNetwork } | { failure: string });

const topicOf = (network: FarcasterNetwork): string => topicsOf(network).contactInfo;

/** Infers a peer's network from the topics that it subscribes to on connecting. Undefined after a timeout. */
async function networkOf({ services: { pubsub } }: GossipNode, peer: PeerId): Promise<FarcasterNetwork | undefined> {
  const signal = AbortSignal.timeout(TOPICS_TIMEOUT_MS);
  for (;;) {
    const network = NETWORKS.find((each) => pubsub.getSubscribers(topicOf(each)).some((other) => other.equals(peer)));
    if (network || signal.aborted) return network;
    await once(pubsub, "subscription-change", { signal }).catch(() => {});
  }
}

/** Connects to each address under a throwaway identity, reports who answers, and disconnects. */
export async function probePeers(addresses: readonly Multiaddr[]): Promise<PeerProbe[]> {
  const silent = { ip: "127.0.0.1", port: 0, peering: parsePeering({}), messageId: () => new Uint8Array() };
  const node = await startNode({ ...silent, topics: NETWORKS.map(topicOf), identity: await createIdentity() });
  async function probe(address: Multiaddr): Promise<PeerProbe> {
    try {
      const { remotePeer } = await node.dial(address, { signal: AbortSignal.timeout(DIAL_TIMEOUT_MS), force: true });
      return { address: String(address), peerId: String(remotePeer), network: await networkOf(node, remotePeer) };
    } catch (error) {
      return { address: String(address), failure: explainDialFailure(error) };
    }
  }
  try {
    return await Promise.all(addresses.map(probe));
  } finally {
    await node.stop();
  }
}
