import { setTimeout } from "node:timers/promises";
import type { Libp2p, PeerId } from "@libp2p/interface";
import { type Logger, messageOf } from "@lyman/protocol";
import type { Multiaddr } from "@multiformats/multiaddr";

const CHECK_MS = 500;
const MAX_REDIAL_DELAY_MS = 5000;

/** Keeps a connection to whoever is at `address`, until the signal says stop. */
export async function stayConnected(
  node: Libp2p,
  address: Multiaddr,
  logger: Logger,
  signal: AbortSignal,
): Promise<void> {
  let peer: PeerId | undefined;
  for (let failures = 0; !signal.aborted; ) {
    if (!peer || node.getConnections(peer).length === 0) {
      try {
        // Stopping the node cuts the dial short.
        peer = (await node.dial(address)).remotePeer;
        failures = 0;
      } catch (error) {
        if (signal.aborted) return;
        const fields = { address: address.toString(), reason: messageOf(error) };
        if (failures++ === 0) logger.warn(fields, "cannot reach a bootstrap peer; will keep trying");
      }
    }
    const delayMs = Math.min(CHECK_MS * 1.5 ** failures, MAX_REDIAL_DELAY_MS);
    await setTimeout(delayMs, undefined, { signal }).catch(() => {});
  }
}
