// Every setting of each service, once.
import { DEFAULT_THROTTLE_MS } from "@lyman/fnames/defaults";
import { DEFAULT_RELAY_LIMIT } from "@lyman/signers/defaults";
import { DEFAULT_DATA_DIR, DEFAULT_PORTS } from "../defaults.ts";
import * as kind from "./kinds.ts";
import { LOG_OUTPUT } from "./logs.ts";
import { type Schema, setting, type Table } from "./setting.ts";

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
  hubTls: setting(kind.onOff, "speak TLS to it; NODE_EXTRA_CA_CERTS can name a certificate to trust"),
};

const FNAMES = {
  ...SQL_LOCATION,
  ip,
  port: setting(kind.port, PORT, { short: "-p", default: DEFAULT_PORTS.fnames }),
  network: setting(kind.network, "1 or mainnet, 2 or testnet, 3 or devnet", { short: "-n", default: 3 }),
  l2RpcUrl,
  privateKey: setting(kind.privateKey, "the key that signs each transfer; optional on devnet", { notIn: ["flags"] }),
  admins: setting(kind.addressesByFid, "who may give out, move and release any name"),
  reservedNames: setting(kind.fnames, "names that only an admin can give out, besides Farcaster's 109"),
  throttle: setting(kind.durationOrNone, "how long a name stays as it is after a transfer; 0 for no time", {
    default: DEFAULT_THROTTLE_MS,
  }),
  resolverAddress: setting(kind.contract, "the ENS resolver that the gateway signs for, if not whichever asks"),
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
  ...LOG_OUTPUT,
};

const CHANNELS = {
  ...SQL_LOCATION,
  ip,
  port: setting(kind.port, PORT, { short: "-p", default: DEFAULT_PORTS.channels }),
  ...HUB_LINK,
  operators: setting(kind.fids, "whose tokens may fill the directories, the verifications and the list of bots"),
  ...LOG_OUTPUT,
};

function schemaOf<Settings extends Table>(name: string, settings: Settings): Schema<Settings> {
  return { owner: `lyman ${name}`, prefix: `LYMAN_${name.toUpperCase()}_`, settings };
}

export const SERVICE_SCHEMAS = {
  fnames: schemaOf("fnames", FNAMES),
  signers: schemaOf("signers", SIGNERS),
  channels: schemaOf("channels", CHANNELS),
};
