import type { HubConfig } from "@lyman/hub";
import { DEFAULT_SETTINGS as DEFAULTS } from "@lyman/hub/defaults";
import { type Command, Option } from "commander";
import { DEFAULT_DATA_DIR, DEFAULT_PORTS } from "../defaults.ts";
import { duration, ipAddress, limit, list, network, origins, path, port, users, wholeNumber } from "../parse.ts";
import { runUntilSignal } from "../run-until-signal.ts";
import { tuneV8 } from "../tune-v8.ts";

const LOG_LEVELS = ["debug", "info", "warn", "error", "silent"] as const;

/** Most flags have the names of the hub's own settings. */
interface StartFlags extends Omit<HubConfig, "identityFile" | "httpPort" | "eventRetentionMs"> {
  id?: string;
  httpApiPort: number;
  adminServerEnabled?: boolean;
  eventRetention: number;
  logLevel: (typeof LOG_LEVELS)[number];
}

async function start({
  id,
  httpApiPort,
  adminServerEnabled,
  adminPort,
  eventRetention,
  logLevel,
  ...flags
}: StartFlags): Promise<never> {
  return runUntilSignal(async () => {
    tuneV8();
    const { createLogger, startHub } = await import("@lyman/hub");
    const logger = createLogger(logLevel, process.stdout);
    const config = {
      ...flags,
      identityFile: id,
      httpPort: httpApiPort,
      eventRetentionMs: eventRetention,
      adminPort: adminServerEnabled ? adminPort : undefined,
    };
    const hub = await startHub(config, logger);
    function announce(): void {
      logger.info({ peerId: hub.peerId, ...hub.addresses }, "hub started");
      if (adminServerEnabled) return;
      if (adminPort !== DEFAULT_PORTS.admin)
        logger.warn({}, "--admin-port has no effect without --admin-server-enabled");
      if (!flags.l2RpcUrl)
        logger.warn({}, "with neither -l nor --admin-server-enabled, this hub learns of no new fids or keys");
    }
    return { announce, stop: () => hub.stop().then(() => logger.info({}, "hub stopped")) };
  });
}

export function startCommand(program: Command): void {
  program
    .command("start")
    .description("run a hub")
    // As in Hubble, -h is the HTTP port.
    .helpOption("--help")
    .option("--data-dir <dir>", "where the database and the identity are kept", path, DEFAULT_DATA_DIR)
    .option("-n, --network <id>", "1 mainnet, 2 testnet, 3 devnet", network, 3)
    .option("-i, --id <file>", "identity file (default: one in the data directory, made if missing)", path)
    .option("--ip <address>", "address to listen on", ipAddress, "127.0.0.1")
    .option("--announce-ip <address>", "address to tell peers (default: the same)", ipAddress)
    .option("-r, --rpc-port <port>", "gRPC port", port, DEFAULT_PORTS.rpc)
    .option("-g, --gossip-port <port>", "gossip port", port, DEFAULT_PORTS.gossip)
    .option("-h, --http-api-port <port>", "HTTP port", port, DEFAULT_PORTS.http)
    .option("--admin-server-enabled", "serve the admin service")
    .option(
      "--admin-server-host <address>",
      "its address; any but loopback needs --rpc-auth",
      ipAddress,
      DEFAULTS.adminServerHost,
    )
    .option("--admin-port <port>", "its port", port, DEFAULT_PORTS.admin)
    .option("-b, --bootstrap <multiaddr...>", "peers to stay connected to, with or without /p2p/<id>", list)
    .option("-a, --allowed-peers <id...>", "connect with these peers only", list)
    .option("--denied-peers <id...>", "never connect with these peers", list)
    .option("-l, --l2-rpc-url <url,...>", "OP Mainnet RPC, and its fallbacks (optional on devnet)")
    .option("-m, --eth-mainnet-rpc-url <url,...>", "Ethereum RPC, for ENS names and contract wallets there")
    .option("--base-rpc-url <url,...>", "Base RPC, for Pro and Basenames")
    .option("--fname-server-url <url>", "fname registry to follow")
    .option("--l2-first-block <number>", "where a new database starts reading the chain", wholeNumber(0))
    .option("--l2-confirmations <blocks>", "blocks that must follow an event", wholeNumber(0), DEFAULTS.l2Confirmations)
    .addOption(
      new Option("--rpc-auth <user:password,...>", "who may submit, control sync and use the admin service")
        .env("RPC_AUTH")
        .argParser(users),
    )
    .option(
      "--rpc-rate-limit <n>",
      "submit calls per minute and address; -1 for no limit",
      limit,
      DEFAULTS.rpcRateLimit,
    )
    .option("--fid-rate-limit <n>", "messages per day and storage unit; -1 for no limit", limit, DEFAULTS.fidRateLimit)
    .option(
      "--rpc-subscribe-per-ip-limit <n>",
      "subscriptions per address; -1 for no limit",
      limit,
      DEFAULTS.rpcSubscribePerIpLimit,
    )
    .option(
      "--http-cors-origin <origin,...>",
      "origins whose pages may call the HTTP API",
      origins,
      DEFAULTS.httpCorsOrigin,
    )
    .option("--tls-cert <file>", "serve gRPC and HTTP over TLS, with this PEM certificate", path)
    .option("--tls-key <file>", "its private key", path)
    .addOption(
      new Option("--event-retention <time>", "how long the event log is kept, such as 12h")
        .argParser(duration)
        .default(DEFAULTS.eventRetentionMs, "3d"),
    )
    .addOption(new Option("--log-level <level>", "least level to log").choices(LOG_LEVELS).default("info"))
    .addHelpText(
      "after",
      "\nExample, beside a running `lyman dev`:\n  lyman start -r 3283 -g 3282 -h 3281 -l http://127.0.0.1:2280 -b /ip4/127.0.0.1/tcp/2282",
    )
    .action(start);
}
