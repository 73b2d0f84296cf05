import type { Multiaddr } from "@multiformats/multiaddr";
import { explainDialFailure } from "./dial-failure.ts";
import { createIdentity } from "./identity.ts";
import { startNode } from "./node.ts";
import { parsePeering } from "./peering.ts";

const PATIENCE_MS = 5000;

export type PeerProbe = { address: string } & ({ peerId: string } | { failure: string });

/** Shakes hands with each, under a throwaway identity, and hangs up. */
export async function probePeers(addresses: readonly Multiaddr[]): Promise<PeerProbe[]> {
  const silent = { ip: "127.0.0.1", port: 0, peering: parsePeering({}), topics: [], messageId: () => new Uint8Array() };
  const node = await startNode({ ...silent, identity: await createIdentity() });
  async function probe(address: Multiaddr): Promise<PeerProbe> {
    try {
      const { remotePeer } = await node.dial(address, { signal: AbortSignal.timeout(PATIENCE_MS), force: true });
      return { address: String(address), peerId: String(remotePeer) };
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
