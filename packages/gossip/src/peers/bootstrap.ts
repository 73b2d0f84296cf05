import { setTimeout } from "node:timers/promises";
import type { Libp2p } from "@libp2p/interface";
import type { Logger } from "@lyman/common";
import type { Multiaddr } from "@multiformats/multiaddr";
import { explainDialFailure } from "./dial-failure.ts";

const CHECK_MS = 500;
const MAX_REDIAL_DELAY_MS = 5000;

/** Keeps a connection to whoever is at `address`, until the signal says stop. */
export async function stayConnected(
  node: Libp2p,
  address: Multiaddr,
  logger: Logger,
  signal: AbortSignal,
): Promise<void> {
  let failures = 0;
  while (!signal.aborted) {
    try {
      // Stopping the node cuts the dial short.
      const { remotePeer } = await node.dial(address);
      const isConnected = (): boolean => node.getConnections(remotePeer).length > 0;
      await setTimeout(CHECK_MS, undefined, { signal });
      // A peer that bars us still completes the handshake, so the dial alone proves nothing.
      if (!isConnected()) throw new Error("the peer hung up at once; its allow or deny list may bar us");
      failures = 0;
      while (isConnected()) await setTimeout(CHECK_MS, undefined, { signal });
    } catch (error) {
      if (failures++ === 0 && !signal.aborted) {
        logger.warn(
          { address: address.toString(), reason: explainDialFailure(error) },
          "cannot reach a bootstrap peer; will keep trying",
        );
      }
      const delayMs = Math.min(CHECK_MS * 1.5 ** (failures - 1), MAX_REDIAL_DELAY_MS);
      await setTimeout(delayMs, undefined, { signal }).catch(() => {});
    }
  }
}
