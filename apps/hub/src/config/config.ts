import type { Clock, StartMeter } from "@lyman/common";
import type { Revertible } from "@lyman/common/snapshots";
import type { PeeringOptions } from "@lyman/gossip";
import type { Selection, UpstreamAccess } from "@lyman/mirror";
import type { FarcasterNetwork } from "@lyman/protocol";
import type { DEFAULT_SETTINGS } from "./defaults.ts";

export interface Following extends UpstreamAccess, Selection {
  /** True if the operator set no network. The mirror then uses its database's network, or else the upstream's. */
  isNetworkOpen?: boolean;
}

/** A port of 0 means any free port. */
export interface HubConfig extends PeeringOptions, Revertible, Partial<typeof DEFAULT_SETTINGS> {
  dataDir: string;
  /** The database's folder in the data directory. */
  dbName?: string;
  /** RocksDB's block cache and background jobs. If unset, they follow the machine. */
  dbCacheMib?: number;
  dbBackgroundJobs?: number;
  network: FarcasterNetwork;
  /** If set, the file must exist. By default the identity is in the data directory, and is created if missing. */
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
  announceGossipPort?: number;
  /** The addresses and ranges whose X-Forwarded-For counts. */
  trustedProxies?: readonly string[];
  rpcPort: number;
  gossipPort: number;
  /** By default, signatures are verified with a table for each frequent signer. */
  verifier?: "tables" | "libsodium";
  /** If unset, the HTTP server is off. */
  httpPort?: number;
  /** If set, the same API is also served here, in Snapchain's JSON. */
  snapchainHttpPort?: number;
  /** If unset, the admin service is off. */
  adminPort?: number;
  /** Paths of PEM files. If they are set, gRPC and HTTP accept only TLS. */
  tlsCert?: string;
  tlsKey?: string;
  /** An OP Mainnet RPC, optional only on devnet. Every RPC setting accepts fallback URLs, separated by commas. */
  l2RpcUrl?: string;
  l2RpcAuthorizationHeader?: string;
  l2FirstBlock?: number;
  /** In milliseconds, for OP Mainnet and Base. By default their block time, or less for an RPC on this machine. */
  l2PollInterval?: number;
  l2IdRegistryAddress?: `0x${string}`;
  l2KeyRegistryAddress?: `0x${string}`;
  l2StorageRegistryAddress?: `0x${string}`;
  /** For ENS names, and contract wallets on Ethereum. */
  ethMainnetRpcUrl?: string;
  /** For Pro and Basenames. */
  baseRpcUrl?: string;
  fnameServerUrl?: string;
  logIndividualMessages?: boolean;
  /** For `lyman dev`: logs each message of a client that is refused, and takes messages signed for other networks. */
  logsRefusals?: boolean;
  takesAnyNetwork?: boolean;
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

/** The network that a message must be signed for. Undefined if any will do. */
export function networkOfMessages({ network, takesAnyNetwork }: HubConfig): FarcasterNetwork | undefined {
  return takesAnyNetwork ? undefined : network;
}

export interface StartOptions {
  clock?: Clock;
  /** Aborts a migration, or other long work before the ports open. */
  signal?: AbortSignal;
  startMeter?: StartMeter;
}
