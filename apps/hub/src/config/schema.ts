// Every setting of a hub. Every command loads this file for --help, so keep slow imports out of the file.

import { GOSSIP_ACCESS, GRPC_ACCESS, HTTP_ACCESS } from "@lyman/config/access";
import * as kind from "@lyman/config/kinds";
import { LOG_OUTPUT } from "@lyman/config/logs";
import { type Schema, setting, type Table, type ValuesOf } from "@lyman/config/setting";
import { DEFAULT_SETTINGS as HUB } from "./defaults.ts";
import { WITHOUT_EFFECT } from "./without-effect.ts";

/** The same ports as Hubble's. */
export const HUB_PORTS = { http: 2281, gossip: 2282, rpc: 2283, admin: 2284 };

/** Hubble keeps its identity here too, so an operator who switches keeps the peer id. */
export const DEFAULT_DATA_DIR = "./.hub";

const THE_HUB = {
  config: setting(kind.path("<file>"), "a file of settings: TOML, JSON or Hubble's .js", {
    short: "-c",
    hubbleVariable: "HUB_CONFIG",
    notIn: ["files"],
  }),
  dataDir: setting(kind.path("<dir>"), "where the database and the identity are kept", { default: DEFAULT_DATA_DIR }),
  dbName: setting(
    kind.matching("<name>", /^\w[\w.-]*$/, "a name of letters, digits, dots and dashes"),
    "the database's folder in there, if not db",
  ),
  dbCacheMib: setting(
    kind.number("<n>", 1, 2 ** 20),
    "RocksDB's block cache in MiB, if not set by the machine's memory",
  ),
  dbBackgroundJobs: setting(
    kind.number("<n>", 2, 64),
    "RocksDB's flushes and compactions at once, if not set by the cores",
  ),
  network: setting(kind.network, "1 or mainnet, 2 or testnet, 3 or devnet", { short: "-n", default: 3 }),
  id: setting(kind.path("<file>"), "an identity file, if not the data directory's, which is made if missing", {
    short: "-i",
  }),
  identityB64: setting(kind.secret("<base64>"), "an identity file's bytes, in place of the file", {
    hubbleVariable: "IDENTITY_B64",
    notIn: ["flags"],
  }),
  nickname: setting(kind.text("<text>"), "the hub's name on its page and in GetInfo", {
    default: HUB.nickname,
    hubbleVariable: "HUBBLE_NAME",
  }),
  hubOperatorFid: setting(kind.number("<fid>"), "who runs the hub, for GetInfo", { default: HUB.hubOperatorFid }),
  verifier: setting(
    kind.oneOf("<kind>", "tables", "libsodium"),
    "tables, or libsodium alone, which is slower and gives the same verdicts",
    { default: "tables" },
  ),
  eventRetention: setting(kind.duration, "how long the event log is kept, in s, m, h or d", {
    default: HUB.eventRetentionMs,
  }),
};

const PORTS = {
  ip: setting(kind.ip, "where gRPC, HTTP and gossip listen; 0.0.0.0 for everywhere", { default: "127.0.0.1" }),
  httpApiPort: setting(kind.port, "HTTP port; in any port, 0 takes a free one", {
    short: "-h",
    default: HUB_PORTS.http,
  }),
  snapchainHttpPort: setting(kind.port, "also serve Snapchain's HTTP API, on this port"),
  gossipPort: setting(kind.port, "gossip port", { short: "-g", default: HUB_PORTS.gossip }),
  rpcPort: setting(kind.port, "gRPC port", { short: "-r", default: HUB_PORTS.rpc }),
  httpServerDisabled: setting(kind.onOff, "serve no HTTP, and so no page, probes or metrics"),
  adminServerEnabled: setting(kind.onOff, "serve the admin service"),
  adminServerHost: setting(kind.ip, "its address; any but loopback needs --rpc-auth", { default: HUB.adminServerHost }),
  adminPort: setting(kind.port, "its port", { default: HUB_PORTS.admin }),
};

const PEERS = {
  bootstrap: setting(kind.list("<multiaddr...>"), "peers to stay connected to, with or without /p2p/<id>", {
    short: "-b",
  }),
  directPeers: setting(
    kind.list("<multiaddr...>"),
    "the same, with /p2p/<id>, for peers that get all gossip and name this hub too",
  ),
  allowedPeers: setting(kind.list("<id...>"), "connect with these peers only", { short: "-a" }),
  deniedPeers: setting(kind.list("<id...>"), "never connect with these, even if allowed"),
  announceIp: setting(kind.ip, "the address to tell peers, if not --ip"),
  announceServerName: setting(
    kind.matching("<name>", /^[\w.-]{1,253}$/, "a host name, such as hub.example"),
    "a host name at which peers reach gRPC",
  ),
  announceRpcPort: setting(kind.port, "the gRPC port to tell peers, if not --rpc-port"),
  announceGossipPort: setting(kind.number("<port>", 1, 65_535), "the gossip port to tell peers, if not --gossip-port"),
  ...GOSSIP_ACCESS,
};

const CHAINS = {
  l2RpcUrl: setting(kind.urls, "an OP Mainnet RPC, and its fallbacks; optional on devnet", {
    short: "-l",
    formerFlags: ["-e, --eth-rpc-url"],
  }),
  l2RpcAuthorizationHeader: setting(kind.secret("<value>"), "sent to each of them", {
    hubbleVariable: "L2_RPC_AUTHORIZATION_HEADER",
    notIn: ["flags"],
  }),
  ethMainnetRpcUrl: setting(kind.urls, "Ethereum RPCs, for ENS names and contract wallets there", { short: "-m" }),
  baseRpcUrl: setting(kind.urls, "Base RPCs, for Pro and Basenames"),
  fnameServerUrl: setting(kind.url, "the fname registry to follow"),
  l2FirstBlock: setting(
    kind.number("<block>"),
    "where a new database starts reading, if not at Farcaster's first block",
    { formerFlags: ["--first-block"] },
  ),
  l2Confirmations: setting(kind.number("<blocks>"), "blocks that must follow an event", {
    default: HUB.l2Confirmations,
  }),
  l2PollInterval: setting(kind.interval, "how often to ask for new blocks, if not 2s, or 200ms on loopback"),
  l2ChunkSize: setting(kind.number("<blocks>", 1), "the most blocks in one RPC request", { default: HUB.l2ChunkSize }),
  l2ChainId: setting(kind.number("<id>", 1), "the chain that -l must serve", { default: HUB.l2ChainId }),
  l2IdRegistryAddress: setting(kind.contract, "the id registry, if not Farcaster's", {
    formerFlags: ["--fir-address"],
  }),
  l2KeyRegistryAddress: setting(kind.contract, "the key registry, if not Farcaster's"),
  l2StorageRegistryAddress: setting(kind.contract, "the storage registry, if not Farcaster's"),
};

/** `lyman dev --fork` takes these too. */
export const UPSTREAM = {
  fids: setting(kind.fidRanges, "only these fids, such as 3,5,100-200"),
  fidsFile: setting(kind.path("<file>"), "or those in this list or CSV"),
  followGraph: setting(kind.number("<hops>", 0, 1), "1 adds the fids that they follow"),
  upstreamTls: setting(kind.onOff, "reach the upstream over TLS"),
  upstreamTlsCa: setting(kind.path("<file>"), "the same, trusting this PEM certificate"),
  upstreamApiKey: setting(kind.headerValue("<key>"), "sent to it as x-api-key"),
  upstreamAuth: setting(kind.secret("<user:password>"), "for its --rpc-auth"),
};

const MIRROR = {
  follow: setting(kind.hubAddress, "be a mirror of the Snapchain node or Lyman hub at this gRPC address"),
  ...UPSTREAM,
};

const GUARDS = {
  rpcAuth: setting(kind.users, "who may submit, control sync and use the admin service", {
    hubbleVariable: "RPC_AUTH",
  }),
  rpcRateLimit: setting(kind.limit, "submit calls per minute and address; -1 lifts any limit", {
    default: HUB.rpcRateLimit,
  }),
  fidRateLimit: setting(kind.limit, "merges per day for each of an fid's storage units", { default: HUB.fidRateLimit }),
  rpcSubscribePerIpLimit: setting(kind.limit, "subscriptions per address", { default: HUB.rpcSubscribePerIpLimit }),
  rpcWrongPasswordLimit: setting(kind.limit, "wrong passwords per minute and address", {
    default: HUB.rpcWrongPasswordLimit,
  }),
  ...HTTP_ACCESS,
  ...GRPC_ACCESS,
  tlsCert: setting(kind.path("<file>"), "serve gRPC and HTTP over TLS only, with this PEM certificate"),
  tlsKey: setting(kind.path("<file>"), "its private key"),
};

const LOGS = {
  ...LOG_OUTPUT,
  logIndividualMessages: setting(kind.onOff, "log each message that is merged or rejected"),
  disableConsoleStatus: setting(kind.onOff, "draw no progress bars"),
};

const MAINTENANCE = {
  l2ResyncEvents: setting(kind.onOff, "read the chain's history again, and add what was missed"),
  resyncNameEvents: setting(kind.onOff, "read the fname registry's history again"),
  rebuildSyncTrie: setting(kind.onOff, "rebuild the sync trie"),
  resetDb: setting(kind.onOff, "delete the database first, without asking", {
    formerFlags: ["--db-reset"],
    notIn: ["variables", "files"],
  }),
};

export const GROUPS: Readonly<Record<string, Table>> = {
  "The hub": THE_HUB,
  Ports: PORTS,
  Peers: PEERS,
  "Chains and names": CHAINS,
  "A mirror": MIRROR,
  Guards: GUARDS,
  Logs: LOGS,
  "Maintenance at start-up": MAINTENANCE,
};

/** The settings that have no effect on a mirror, which has no peers and reads no chain. */
export const NOT_FOR_MIRRORS = [
  ...Object.keys({ ...PEERS, ...CHAINS }),
  "gossipPort",
  "adminServerEnabled",
  "fidRateLimit",
  "l2ResyncEvents",
  "resyncNameEvents",
] as Key[];

export const SETTINGS = { ...THE_HUB, ...PORTS, ...PEERS, ...CHAINS, ...MIRROR, ...GUARDS, ...LOGS, ...MAINTENANCE };

export type Key = keyof typeof SETTINGS;

export const ALL_KEYS = Object.keys(SETTINGS) as Key[];

export type Settings = ValuesOf<typeof SETTINGS>;

export const HUB_SCHEMA: Schema<typeof SETTINGS> = {
  owner: "the hub",
  prefix: "LYMAN_",
  settings: SETTINGS,
  withoutEffect: WITHOUT_EFFECT,
  alternatives: [
    ["id", "identityB64"],
    ["fids", "fidsFile"],
  ],
};
