import type { PeeringOptions } from "@lyman/gossip";
import type { FarcasterNetwork } from "@lyman/protocol";

/** In every port, 0 means any free one. */
export interface HubConfig extends PeeringOptions {
  dataDir: string;
  network: FarcasterNetwork;
  /** Must exist. By default the identity is in the data directory, and is made if missing. */
  identityFile?: string;
  /** Where gRPC, HTTP and gossip listen. */
  ip: string;
  /** The IP to tell peers, if not `ip`. */
  announceIp?: string;
  rpcPort: number;
  gossipPort: number;
  httpPort: number;
  /** The admin service is off without it, and listens on loopback only. */
  adminPort?: number;
  /** An OP Mainnet node. Only a devnet hub can do without. */
  l2RpcUrl?: string;
  l2FirstBlock?: number;
  l2Confirmations?: number;
  syncIntervalMs?: number;
}
