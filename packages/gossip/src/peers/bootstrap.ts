import { setTimeout } from "node:timers/promises";
import type { Libp2p, PeerId } from "@libp2p/interface";
import type { Logger } from "@lyman/common";
import { runPeriodically } from "@lyman/common/periodic";
import { retry } from "@lyman/common/retry";
import type { Multiaddr } from "@multiformats/multiaddr";
import { explainDialFailure } from "./dial-failure.ts";

const CHECK_MS = 500;
const backoff = { firstMs: CHECK_MS, factor: 1.5, maxMs: 5000 };

/** Keeps a connection to the peer at `address`, and redials when it drops. Returns a stop function. */
export function stayConnected(node: Libp2p, address: Multiaddr, logger: Logger): () => Promise<void> {
  const isConnected = (peer: PeerId): boolean => node.getConnections(peer).length > 0;
  async function dial(signal: AbortSignal): Promise<PeerId> {
    // The dial takes no signal, because stopping the node cancels it.
    const { remotePeer } = await node.dial(address);
    await setTimeout(CHECK_MS, undefined, { signal });
    // A peer that denies us still completes the handshake, so the dial alone proves nothing.
    if (isConnected(remotePeer)) return remotePeer;
    throw new Error("the peer disconnected at once; its allow or deny list may exclude us");
  }
  function onRetry(error: unknown, failures: number): void {
    const fields = { address: address.toString(), reason: explainDialFailure(error) };
    if (failures === 1) logger.warn(fields, "cannot reach a bootstrap peer; retrying");
  }
  return runPeriodically("dialling a bootstrap peer", 0, logger, async (signal) => {
    const peer = await retry(() => dial(signal), { backoff, shouldRetry: () => true, onRetry, signal });
    while (isConnected(peer)) await setTimeout(CHECK_MS, undefined, { signal });
  });
}
