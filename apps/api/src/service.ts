// Wires together what `lyman signers` and `lyman api` share: the signers, the writes and the approval page.
import { connectContracts } from "@lyman/chain";
import { isDevKey } from "@lyman/chain/dev-keys";
import { accountOf } from "@lyman/chain/secp256k1-key";
import {
  type Clock,
  type Facts,
  type Hex,
  isWildcard,
  type Logger,
  messageOf,
  SetupError,
  Shutdown,
} from "@lyman/common";
import { builtPage } from "@lyman/common/install";
import { runPeriodically } from "@lyman/common/periodic";
import { startJob } from "@lyman/common/snapshots";
import { connectServiceHub, type HubAddress, type HubLink } from "@lyman/sdk/hub-link";
import { createApi, type Listening, type Service, serveApi } from "@lyman/server/api";
import { type Watched as AllWatched, addMetrics } from "@lyman/server/metrics";
import { addPage } from "@lyman/server/page";
import { warpcastError } from "@lyman/server/warpcast";
import { logDeleted, Sql, type SqlLocation } from "@lyman/sql";
import type { FastifyInstance } from "fastify";
import { Approvals, type DevWallet } from "./approval/approvals.ts";
import { KeyStatus } from "./approval/key-status.ts";
import { Relayer } from "./approval/relayer.ts";
import { ChannelService } from "./channel-service.ts";
import { DEFAULT_RELAY_LIMIT, DEV_APP } from "./defaults.ts";
import { addChannelRoutes } from "./routes/channels.ts";
import { addKeyRequestRoutes } from "./routes/key-requests.ts";
import { type AddRoute, NEYNAR_PREFIXES, neynarError, neynarRouter } from "./routes/neynar.ts";
import type { Parts } from "./routes/parts.ts";
import { addSignerRoutes } from "./routes/signers.ts";
import { addWriteRoutes } from "./routes/writes.ts";
import { ApiKeys } from "./store/api-keys.ts";
import { ChainClock } from "./store/chain-clock.ts";
import { Keys } from "./store/keys.ts";
import { SCHEMA, type Tables } from "./store/schema.ts";
import { Vault } from "./store/vault.ts";
import { Idem } from "./writes/idem.ts";
import { Timestamps } from "./writes/timestamps.ts";
import { Writer } from "./writes/writer.ts";

const PAGE_PATH = "/signed-key-request";
const RESUBSCRIBE_DELAY_MS = 1000;
const CLEANUP_INTERVAL_MS = 60_000;

export interface SignersConfig extends Listening, SqlLocation, HubAddress {
  l2RpcUrl: string;
  /** Encrypts the private keys. With SQLite, the default secret is read from a file in the data directory. */
  secret?: Hex;
  /** The URL at which users reach the service, if that differs from the address it listens on. */
  publicUrl?: string;
  channelsUrl?: string;
  /** The key of the account that pays the gas for approvals. Without it, users pay. */
  relayerKey?: Hex;
  relayLimit?: number;
  /** For `lyman dev`, which may add wallets to the list while the service runs. */
  dev?: { apiKey: string; wallets: readonly DevWallet[] };
}

/** The service before it listens. */
export interface Site {
  api: FastifyInstance;
  addRoute: AddRoute;
  parts: Parts;
  facts: Facts;
  shutdown: Shutdown;
}

export type Watched = Pick<AllWatched, "dependencies" | "more">;

/** What differs between the two commands. */
interface Edition {
  name: string;
  secretVariable: string;
  forWrites?(hub: HubLink): HubLink;
  addReads(site: Site): Promise<Watched | undefined>;
}

/** Resolves once the service listens. */
export function startService(config: SignersConfig, logger: Logger, clock: Clock, edition: Edition): Promise<Service> {
  return Shutdown.guard(async (shutdown) => {
    const { relayerKey, relayLimit: limit = DEFAULT_RELAY_LIMIT, dev } = config;
    if (config.databaseUrl && !config.secret)
      throw new SetupError(`with Postgres, set ${edition.secretVariable}, and give every instance the same one`);
    const account = relayerKey && accountOf(relayerKey, "the relayer's key");
    const sql = await Sql.open<Tables>(config, SCHEMA);
    shutdown.add(() => sql.close());
    const contracts = await connectContracts(config.l2RpcUrl, logger, sql);
    shutdown.add(() => contracts.close());
    if (relayerKey && !contracts.isLocal && isDevKey(relayerKey))
      throw new SetupError("the relayer's key is a public development key, so it is rejected with a real chain");
    const link = await connectServiceHub(config, sql, logger);
    shutdown.add(() => link.close());
    const hub = edition.forWrites?.(link) ?? link;

    const apiKeys = new ApiKeys(sql, clock);
    if (dev) await apiKeys.adopt(DEV_APP, dev.apiKey);
    const keys = new Keys(sql, await Vault.open(sql, config), clock);
    const status = new KeyStatus(sql, keys, hub, contracts);
    await status.begin();
    const follow = (signal: AbortSignal): Promise<void> => status.follow(signal);
    shutdown.add(startJob(config, () => runPeriodically("following the hub", RESUBSCRIBE_DELAY_MS, logger, follow)));
    const chainClock = new ChainClock(contracts, clock);
    const [stamps, idem] = [new Timestamps(sql.db, clock), new Idem(sql.db, chainClock.later)];
    const cleanUp = async (): Promise<void> => {
      const now = await chainClock.earlier();
      logDeleted(logger, await stamps.deletePast(now), "write timestamps that are five minutes past");
      logDeleted(logger, await idem.deleteOld(now), "idempotency keys that are 30 days old");
      logDeleted(logger, await keys.deleteExpiredRequests(now), "key requests that expired 30 days ago");
    };
    // Reads the chain's time before the first write, so that no row is dated by a local clock that is behind.
    // In an outage, the first clean-up that succeeds reads it.
    if (!contracts.rpcs.isFailing) {
      await chainClock.earlier().catch((cause) => {
        throw new SetupError(`cannot read the chain's latest block: ${messageOf(cause.cause)}`, { cause });
      });
    }
    shutdown.add(startJob(config, () => runPeriodically("clearing old rows", CLEANUP_INTERVAL_MS, logger, cleanUp)));

    const relayer = account && new Relayer({ account, limit, sql, contracts, clock });
    const shared = { keys, status, contracts, hub, devWallets: dev?.wallets, clock };
    const parts: Parts = {
      ...shared,
      apiKeys,
      idem,
      approvals: new Approvals({ ...shared, relayer }),
      writer: new Writer({ ...shared, stamps }),
      channels: new ChannelService(config.channelsUrl, clock),
      paysGas: !!relayer,
      linkTo: ({ token }) => `${publicUrl.replace(/\/+$/, "")}${PAGE_PATH}?token=${token}`,
    };
    // The approval page posts to the service, from wherever users reach it.
    const pageOrigins = config.publicUrl ? [new URL(config.publicUrl).origin] : [];
    const httpCorsOrigin = config.httpCorsOrigin && [...config.httpCorsOrigin, ...pageOrigins];
    const api = await createApi({ ...config, httpCorsOrigin }, logger, (error, request) =>
      NEYNAR_PREFIXES.some((prefix) => request.url.startsWith(prefix)) ? neynarError(error) : warpcastError(error),
    );
    const addNeynarRoute = neynarRouter(api, parts);
    addSignerRoutes(addNeynarRoute, parts);
    addWriteRoutes(addNeynarRoute, parts);
    addChannelRoutes(addNeynarRoute, parts);
    addKeyRequestRoutes(api, parts);
    const watched = await edition.addReads({ api, addRoute: addNeynarRoute, parts, facts: sql, shutdown });
    const dependencies = { database: sql.check, hub: () => hub.client.getInfo(), ...watched?.dependencies };
    addMetrics(api, () => ({ sql: sql.queueDepth }), { ...watched, dependencies, rpcs: contracts.rpcs });
    addPage(api, builtPage("api"), [PAGE_PATH]);
    const url = await serveApi(api, edition.name, config, shutdown);
    const isEverywhere = isWildcard(config.ip);
    const publicUrl: string = config.publicUrl ?? (isEverywhere ? `http://localhost:${new URL(url).port}` : url);
    if (isEverywhere && !config.publicUrl)
      logger.warn({}, "without --public-url, approval links work only on this machine");
    return { url, stop: () => shutdown.run() };
  });
}
