import { FarcasterNetwork } from "./generated/message.ts";

/** Formats a network for logs and errors, as in "devnet (3)". */
export function describeNetwork(network: FarcasterNetwork): string {
  return `${FarcasterNetwork[network]?.toLowerCase() ?? "unknown"} (${network})`;
}

/** The last protocol version that Hubble knew. A Hubble disconnects any peer that announces an older version. */
export const PROTOCOL_VERSION = "2025.2.19";

/** Snapchain's clients expect shards, counted from 1. A hub is one shard. */
export const OUR_SHARD = 1;
