import type { PeerId } from "@libp2p/interface";
import { peerIdFromString } from "@libp2p/peer-id";
import { SetupError } from "@lyman/common";
import { type Multiaddr, multiaddr } from "@multiformats/multiaddr";

/** The operator's unparsed settings for which peers to dial and which to admit. */
export interface PeeringOptions {
  /** Multiaddrs, with or without /p2p/<id>. */
  bootstrap?: readonly string[];
  /** Multiaddrs with /p2p/<id>, of peers that get every message, even outside the mesh. They must list us too. */
  directPeers?: readonly string[];
  /** Peer ids. Absent means everyone, and empty means no one. */
  allowedPeers?: readonly string[];
  /** Peer ids. A peer on both lists is denied. */
  deniedPeers?: readonly string[];
}

export interface Peering {
  /** The addresses to stay connected to, which include the direct peers'. */
  bootstrap: Multiaddr[];
  direct: { id: PeerId; addrs: Multiaddr[] }[];
  admits(peerId: string): boolean;
}

function parsePeerId(text: string): string {
  try {
    return peerIdFromString(text).toString();
  } catch {
    throw new SetupError(`${JSON.stringify(text)} is not a peer id; one looks like 12D3KooW…`);
  }
}

function parseAddress(text: string): Multiaddr {
  let address: Multiaddr | undefined;
  try {
    address = multiaddr(text);
  } catch {}
  const components = address?.getComponents() ?? [];
  if (!address || !/^(ip4|ip6|dns|dns4|dns6) tcp( p2p)?$/.test(components.map(({ name }) => name).join(" "))) {
    throw new SetupError(`${JSON.stringify(text)} is not a bootstrap address; one looks like /ip4/127.0.0.1/tcp/2282`);
  }
  const peerId = components[2]?.value;
  if (peerId !== undefined) parsePeerId(peerId);
  return address;
}

function parseDirectPeer(text: string): Peering["direct"][number] {
  const address = parseAddress(text);
  const peerId = address.getComponents()[2]?.value;
  if (peerId === undefined) throw new SetupError(`the direct peer ${JSON.stringify(text)} must end in /p2p/<peer id>`);
  return { id: peerIdFromString(peerId), addrs: [address] };
}

export function parsePeering(options: PeeringOptions): Peering {
  const { bootstrap = [], directPeers = [], allowedPeers, deniedPeers = [] } = options;
  const allowed = allowedPeers && new Set(allowedPeers.map(parsePeerId));
  const denied = new Set(deniedPeers.map(parsePeerId));
  return {
    bootstrap: [...bootstrap, ...directPeers].map(parseAddress),
    direct: directPeers.map(parseDirectPeer),
    admits: (peerId) => !denied.has(peerId) && (allowed?.has(peerId) ?? true),
  };
}
