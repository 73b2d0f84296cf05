import type { PeeringOptions } from "@lyman/gossip";
import type { FarcasterNetwork } from "@lyman/protocol";
import type { DEFAULT_SETTINGS } from "./defaults.ts";

/** In every port, 0 means any free one. */
export interface HubConfig extends PeeringOptions, Partial<typeof DEFAULT_SETTINGS> {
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
  /** The admin service is off without it. */
  adminPort?: number;
  /** PEM files. With them, gRPC and HTTP speak TLS only. */
  tlsCert?: string;
  tlsKey?: string;
  /** An OP Mainnet node. Only a devnet hub can do without. Each RPC setting takes fallbacks, after commas. */
  l2RpcUrl?: string;
  l2FirstBlock?: number;
  /** For ENS names, and contract wallets on Ethereum. */
  ethMainnetRpcUrl?: string;
  /** For Pro and Basenames. */
  baseRpcUrl?: string;
  fnameServerUrl?: string;
}

/** With the defaults filled in. */
export type HubSettings = HubConfig & typeof DEFAULT_SETTINGS;
