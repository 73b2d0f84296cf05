// The settings of each service. They live together because they share the default ports and many entries.

import { DEFAULT_RELAY_LIMIT } from "@lyman/api/defaults";
import { GOSSIP_ACCESS, GRPC_ACCESS, HTTP_ACCESS } from "@lyman/config/access";
import * as kind from "@lyman/config/kinds";
import { LOG_OUTPUT } from "@lyman/config/logs";
import { type Schema, setting, type Table } from "@lyman/config/setting";
import { DEFAULT_PARENT_NAME, DEFAULT_THROTTLE_MS } from "@lyman/fnames/defaults";
import { SETTINGS as HUB } from "@lyman/hub/schema";
import { DEFAULT_RULES } from "@lyman/kiwi/defaults";
import { DEFAULT_DATA_DIR, DEFAULT_PORTS } from "../defaults.ts";

export const SQL_LOCATION = {
  config: setting(kind.path("<file>"), "a file of settings: TOML or JSON", { short: "-c", notIn: ["files"] }),
  dataDir: setting(kind.path("<dir>"), "where the SQLite file is kept", { default: DEFAULT_DATA_DIR }),
  databaseUrl: setting(kind.postgresUrl, "Postgres in place of that file, which several instances can share"),
};

const ip = setting(kind.ip, "where to listen; 0.0.0.0 for everywhere", { default: "127.0.0.1" });
const PORT = "the HTTP port; 0 takes a free one";

const l2RpcUrl = setting(kind.urls, "an OP Mainnet RPC, and its fallbacks; by default the chain of lyman dev", {
  short: "-l",
  default: `http://127.0.0.1:${DEFAULT_PORTS.base}`,
});

const HUB_LINK = {
  hub: setting(kind.hubAddress, "a Lyman hub's gRPC port", { default: `127.0.0.1:${DEFAULT_PORTS.rpc}` }),
  hubAuth: setting(kind.secret("<user:password>"), "a user there, if it has --rpc-auth"),
  hubTls: setting(kind.onOff, "speak TLS to it"),
  hubTlsCa: setting(kind.path("<file>"), "the same, trusting this PEM certificate"),
};

const FNAMES = {
  ...SQL_LOCATION,
  ip,
  port: setting(kind.port, PORT, { short: "-p", default: DEFAULT_PORTS.fnames }),
  network: HUB.network,
  l2RpcUrl,
  privateKey: setting(kind.privateKey, "the key that signs each transfer; optional on devnet", { notIn: ["flags"] }),
  admins: setting(kind.addressesByFid, "who may give out, move and release any name"),
  reservedNames: setting(kind.fnames, "names that only an admin can give out, besides Farcaster's 109"),
  throttle: setting(kind.durationOrNone, "how long a name cannot change after a transfer; 0 for no wait", {
    default: DEFAULT_THROTTLE_MS,
  }),
  resolverAddress: setting(kind.contract, "the ENS resolver that the gateway signs for, if not whichever asks"),
  parentName: setting(
    kind.matching("<name>", /^([a-z\d_-]{1,63}\.)*[a-z\d-]{1,63}$/, "an ENS name in lower case, such as farcaster.eth"),
    "the ENS name under which the gateway answers",
    { default: DEFAULT_PARENT_NAME },
  ),
  ...HTTP_ACCESS,
  ...LOG_OUTPUT,
};

const SIGNERS = {
  ...SQL_LOCATION,
  ip,
  port: setting(kind.port, PORT, { short: "-p", default: DEFAULT_PORTS.signers }),
  publicUrl: setting(kind.url, "where users reach the service, for its approval links"),
  ...HUB_LINK,
  l2RpcUrl,
  channelsUrl: setting(kind.url, "lyman channels, for the channel routes and for a cast's channel_id"),
  secret: setting(kind.privateKey, "encrypts the private keys; with SQLite, by default a file beside it", {
    notIn: ["flags"],
  }),
  relayerKey: setting(kind.privateKey, "an account that pays users' gas; without it, they do", { notIn: ["flags"] }),
  relayLimit: setting(kind.limit, "transactions that it pays for, per fid and day; -1 for any number", {
    default: DEFAULT_RELAY_LIMIT,
  }),
  ...HTTP_ACCESS,
  ...LOG_OUTPUT,
};

const RECONCILE = { notIn: ["variables", "files"] } as const;

const API = {
  ...SIGNERS,
  dataDir: { ...SIGNERS.dataDir, about: "where the SQLite files are kept" },
  databaseUrl: { ...SIGNERS.databaseUrl, about: "Postgres in place of those files, which several instances can share" },
  channelsUrl: { ...SIGNERS.channelsUrl, about: "lyman channels, for channels, their members and blocks" },
  allowPrivateWebhooks: setting(kind.onOff, "let webhooks call loopback and private addresses"),
  reconcile: setting(kind.onOff, "compare the whole index with the hub again first", RECONCILE),
};

const AUTH = {
  ...SQL_LOCATION,
  ip,
  port: setting(kind.port, PORT, { short: "-p", default: DEFAULT_PORTS.auth }),
  publicUrl: setting(
    kind.url,
    "where apps reach the service, which its tokens name as their issuer; optional on devnet",
  ),
  ...HUB_LINK,
  l2RpcUrl,
  signingKey: setting(kind.path("<file>"), "the RSA key in PEM form that signs the tokens; optional on devnet"),
  relayKey: setting(kind.secret("<key>"), "what a wallet must send to complete a sign-in; optional on devnet", {
    notIn: ["flags"],
  }),
  walletUrl: setting(kind.url, "the page at which users approve a sign-in; by default farcaster://connect"),
  ...HTTP_ACCESS,
  ...LOG_OUTPUT,
};

const CHANNELS = {
  ...SQL_LOCATION,
  ip,
  port: setting(kind.port, PORT, { short: "-p", default: DEFAULT_PORTS.channels }),
  ...HUB_LINK,
  operators: setting(kind.fids, "whose tokens may fill the directories, the verifications and the list of bots"),
  ...HTTP_ACCESS,
  ...LOG_OUTPUT,
};

export const REPLICA = {
  config: SQL_LOCATION.config,
  hub: { ...HUB_LINK.hub, hubbleVariable: "HUB_HOST" },
  hubTls: { ...HUB_LINK.hubTls, hubbleVariable: "HUB_SSL" },
  hubTlsCa: HUB_LINK.hubTlsCa,
  hubAuth: HUB_LINK.hubAuth,
  postgresUrl: setting(kind.postgresUrl, "the database, of Postgres 15 or later", { hubbleVariable: "POSTGRES_URL" }),
  partition: setting(kind.partition, "only the fids where fid % n == i; n/n is 0/n", {
    default: { index: 0, count: 1 },
  }),
  fids: HUB.fids,
};

const REPLICATE = {
  ...REPLICA,
  reconcile: setting(kind.onOff, "backfill again first, which repairs what verify finds", RECONCILE),
  metricsPort: setting(kind.port, "serve /metrics on this port"),
  ip,
  ...HTTP_ACCESS,
  ...LOG_OUTPUT,
};

export const VAULTS = {
  config: SQL_LOCATION.config,
  provider: setting(kind.url, "where lyman vaults serve runs", { default: `http://127.0.0.1:${DEFAULT_PORTS.vaults}` }),
  privateKey: setting(kind.privateKey, "the key of the vaults' owner"),
  account: setting(kind.account, "the address of the vaults' owner"),
  tables: setting(kind.list("<table,...>"), "the tables, if not the replicator's twelve"),
  cache: setting(kind.number("<minutes>"), "how long the provider's cache keeps a file", { default: 0 }),
  dburi: setting(kind.postgresUrl, "the database with the tables", { formerFlags: ["--postgres-url"] }),
  windowSize: setting(kind.number("<seconds>", 1, 7 * 86_400), "how often changed rows are exported", {
    default: 3600,
  }),
  dataDir: setting(kind.path("<dir>"), "where the provider keeps its lists and its cache", {
    default: DEFAULT_DATA_DIR,
  }),
  archiveDir: setting(
    kind.path("<dir>"),
    "the folder of CAR files; for the provider, by default vault-archive in there",
  ),
  accounts: setting(kind.accounts, "who may create vaults; by default anyone"),
  ip,
  port: setting(kind.port, PORT, { short: "-p", default: DEFAULT_PORTS.vaults }),
  ...HTTP_ACCESS,
  ...LOG_OUTPUT,
};

const KIWI = {
  config: SQL_LOCATION.config,
  dataDir: setting(kind.path("<dir>"), "where its folder kiwi is kept", { default: DEFAULT_DATA_DIR }),
  ip,
  port: setting(kind.port, PORT, { short: "-p", default: DEFAULT_PORTS.kiwi.http, hubbleVariable: "API_PORT" }),
  gossipPort: setting(kind.port, "the gossip port", { short: "-g", default: DEFAULT_PORTS.kiwi.gossip }),
  rpcPort: setting(kind.port, "the port on which peers sync", { short: "-r", default: DEFAULT_PORTS.kiwi.rpc }),
  bootstrap: setting(kind.list("<multiaddr...>"), "Kiwi nodes to stay connected to", { short: "-b" }),
  allowedPeers: HUB.allowedPeers,
  announceIp: HUB.announceIp,
  announceGossipPort: HUB.announceGossipPort,
  announceRpcPort: HUB.announceRpcPort,
  l2RpcUrl,
  l2PollInterval: HUB.l2PollInterval,
  minTimestampSecs: setting(kind.number("<seconds>"), "the earliest timestamp that is accepted", {
    default: DEFAULT_RULES.minTimestampSecs,
    hubbleVariable: "MIN_TIMESTAMP_SECS",
  }),
  maxTimestampDeltaSecs: setting(
    kind.number("<seconds>", 1, 86_400),
    "a timestamp must be less than this ahead of the clock",
    { default: DEFAULT_RULES.maxTimestampDeltaSecs, hubbleVariable: "MAX_TIMESTAMP_DELTA_SECS" },
  ),
  httpMessagesMaxPageSize: setting(kind.number("<n>", 1), "the most messages in one page of a list", {
    default: DEFAULT_RULES.httpMessagesMaxPageSize,
    hubbleVariable: "HTTP_MESSAGES_MAX_PAGE_SIZE",
  }),
  ...GRPC_ACCESS,
  ...GOSSIP_ACCESS,
  ...HTTP_ACCESS,
  ...LOG_OUTPUT,
};

function schemaOf<Settings extends Table>(name: string, settings: Settings, page = name): Schema<Settings> {
  return { owner: `lyman ${name}`, prefix: `LYMAN_${name.toUpperCase()}_`, settings, page };
}

export const SERVICE_SCHEMAS = {
  api: schemaOf("api", API, "neynar-api"),
  auth: schemaOf("auth", AUTH, "sign-in"),
  fnames: schemaOf("fnames", FNAMES),
  signers: schemaOf("signers", SIGNERS),
  channels: schemaOf("channels", CHANNELS),
  replicate: schemaOf("replicate", REPLICATE, "replicator"),
  vaults: schemaOf("vaults", VAULTS),
  kiwi: schemaOf("kiwi", KIWI),
};
