import { SetupError } from "@lyman/common";
import { HubError, type HubStatus, type PeerStatus } from "@lyman/protocol";
import type { ReachedHub } from "./reach-hub.ts";

export function statusOf({ address, client }: ReachedHub): Promise<HubStatus> {
  return client.getStatus({}).catch((error) => {
    if (!(error instanceof HubError) || error.errCode !== "not_implemented") throw error;
    throw new SetupError(`the hub at ${address} is not a Lyman hub, and reports no status`);
  });
}

/** @param name A peer id, a prefix or suffix of a peer id, a multiaddr ending in a peer id, or a gRPC address. */
export function findPeer(peers: readonly PeerStatus[], name: string | undefined): PeerStatus {
  const id = name?.split("/p2p/").at(-1) ?? "";
  const matches = peers.filter(
    ({ peerId, address }) => peerId.startsWith(id) || peerId.endsWith(id) || address === name,
  );
  const [peer] = matches;
  if (peer && matches.length === 1) return peer;
  if (peer) throw new SetupError(`name one of these peers: ${matches.map(({ peerId }) => peerId).join(", ")}`);
  const missing = name ? `no connected peer has the id or the gRPC address ${name}` : "no peer is connected";
  throw new SetupError(`${missing}. lyman peers lists them, start -b adds one, and import --from copies from any hub`);
}
