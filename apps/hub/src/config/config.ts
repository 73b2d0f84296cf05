import type { Clock, StartMeter } from "@lyman/common";
import type { PeeringOptions } from "@lyman/gossip";
import type { Selection, UpstreamAccess } from "@lyman/mirror";
import type { FarcasterNetwork } from "@lyman/protocol";
import type { DEFAULT_SETTINGS } from "./defaults.ts";

export interface Following extends UpstreamAccess, Selection {
  /** The operator named no network, so the mirror takes it from its data, or else from the upstream. */
  isNetworkOpen?: boolean;
}

/** In every port, 0 means any free one. */
export interface HubConfig extends PeeringOptions, Partial<typeof DEFAULT_SETTINGS> {
  dataDir: string;
  /** The database's folder in the data directory. */
  dbName?: string;
  network: FarcasterNetwork;
  /** Must exist. By default the identity is in the data directory, and is made if missing. */
  identityFile?: string;
  /** An identity file's bytes, in place of the file. */
  identityB64?: string;
  /** Where gRPC, HTTP and gossip listen. */
  ip: string;
  /** The IP to tell peers, if not `ip`. */
  announceIp?: string;
  /** Where peers reach the gRPC server, if that is behind a proxy. */
  announceServerName?: string;
  announceRpcPort?: number;
  rpcPort: number;
  gossipPort: number;
  /** The HTTP server is off without it. */
  httpPort?: number;
  /** The admin service is off without it. */
  adminPort?: number;
  /** PEM files. With them, gRPC and HTTP speak TLS only. */
  tlsCert?: string;
  tlsKey?: string;
  /** An OP Mainnet node. Only a devnet hub can do without. Each RPC setting takes fallbacks, after commas. */
  l2RpcUrl?: string;
  l2RpcAuthorizationHeader?: string;
  l2FirstBlock?: number;
  l2IdRegistryAddress?: `0x${string}`;
  l2KeyRegistryAddress?: `0x${string}`;
  l2StorageRegistryAddress?: `0x${string}`;
  /** For ENS names, and contract wallets on Ethereum. */
  ethMainnetRpcUrl?: string;
  /** For Pro and Basenames. */
  baseRpcUrl?: string;
  fnameServerUrl?: string;
  logIndividualMessages?: boolean;
  /** If set, the node runs as a mirror of this upstream. */
  upstream?: Following;

  // One-off tasks to run at this start.
  resetDb?: boolean;
  l2ResyncEvents?: boolean;
  resyncNameEvents?: boolean;
  rebuildSyncTrie?: boolean;
}

/** A configuration with the defaults filled in. */
export type HubSettings = HubConfig & typeof DEFAULT_SETTINGS;

export interface StartOptions {
  clock?: Clock;
  /** Aborts a migration, or other long work before the ports open. */
  signal?: AbortSignal;
  startMeter?: StartMeter;
}
