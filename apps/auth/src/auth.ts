import { connectContracts } from "@lyman/chain";
import { type Clock, isLoopback, isWildcard, type Logger, SetupError, Shutdown } from "@lyman/common";
import { FarcasterNetwork } from "@lyman/protocol";
import { connectServiceHub, type HubAddress } from "@lyman/sdk/hub-link";
import { createApi, type Listening, type Service, serveApi } from "@lyman/server/api";
import { addMetrics } from "@lyman/server/metrics";
import { Sql, type SqlLocation, type SqlSchema } from "@lyman/sql";
import { ShortLived, shortLivedTable } from "@lyman/sql/short-lived";
import { addQuickAuthRoutes, NONCE_LIMITS, quickAuthError } from "./quick-auth.ts";
import { addRelayRoutes, CHANNEL_LIMITS, relayError } from "./relay.ts";
import { signingKeyFrom, Tokens } from "./tokens.ts";

export const DEV_RELAY_KEY = "lyman-dev-relay-key";
const DEFAULT_WALLET_URL = "farcaster://connect";
/** Under `lyman exec`, an unchanged client asks for this origin, and demands it as the issuer. */
const PUBLIC_ISSUER = "https://auth.farcaster.xyz";

const SCHEMA: SqlSchema = {
  name: "auth",
  migrations: [],
  scratch: { ...shortLivedTable("auth_nonces"), ...shortLivedTable("auth_channels") },
};

export interface AuthConfig extends Listening, SqlLocation, HubAddress {
  l2RpcUrl: string;
  /** The URL at which apps reach the service, and so the issuer of its tokens. */
  publicUrl?: string;
  /** The page at which a user approves a sign-in. `lyman dev` knows that only later, so it gives a function. */
  walletUrl?: string | (() => string);
  /** The path of an RSA key in PEM form. Optional on devnet. */
  signingKey?: string;
  /** What a wallet must send to complete a channel. Optional on devnet. */
  relayKey?: string;
}

function issuersOf({ publicUrl, ip }: AuthConfig, url: string): string[] {
  if (publicUrl) return [publicUrl.replace(/\/+$/, "")];
  const { port } = new URL(url);
  const local = isLoopback(ip) || isWildcard(ip) ? [`http://localhost:${port}`, `http://127.0.0.1:${port}`] : [];
  return isWildcard(ip) ? local : [url, ...local];
}

/** Wires the service together. Resolves once it listens. */
export function startAuth(config: AuthConfig, logger: Logger, clock: Clock = Date.now): Promise<Service> {
  return Shutdown.guard(async (shutdown) => {
    const { relayKey = DEV_RELAY_KEY, walletUrl = DEFAULT_WALLET_URL } = config;
    const sql = await Sql.open<unknown>(config, SCHEMA);
    shutdown.add(() => sql.close());
    const contracts = await connectContracts(config.l2RpcUrl, logger, sql);
    shutdown.add(() => contracts.close());
    const hub = await connectServiceHub(config, sql, logger);
    shutdown.add(() => hub.close());

    const isDevnet = hub.network === FarcasterNetwork.DEVNET && contracts.isLocal;
    const tokens = new Tokens(signingKeyFrom(config.signingKey, isDevnet), clock);
    if (!isDevnet && relayKey === DEV_RELAY_KEY)
      throw new SetupError(
        "the development relay key is public, so it is rejected outside devnet: set LYMAN_AUTH_RELAY_KEY",
      );
    if (!isDevnet && !config.publicUrl)
      throw new SetupError("outside devnet, give --public-url, which the tokens name as their issuer");

    const api = await createApi(config, logger, (error, { url, routeOptions }) => {
      // The published clients report only the status, so the log is the one place that has the reason.
      if (error.status < 500 && routeOptions.url)
        logger.warn({ route: routeOptions.url, reason: error.message }, "refused a sign-in request");
      return url.startsWith("/v1/") ? relayError(error) : quickAuthError(error);
    });
    const nonces = new ShortLived<true>(sql.db, "auth_nonces", NONCE_LIMITS, clock);
    const issuers = (): string[] => [...issuersOf(config, url), ...(isDevnet ? [PUBLIC_ISSUER] : [])];
    addQuickAuthRoutes(api, { nonces, tokens, contracts, clock, issuers });
    addRelayRoutes(api, {
      channels: new ShortLived(sql.db, "auth_channels", CHANNEL_LIMITS, clock),
      walletUrl: typeof walletUrl === "string" ? () => walletUrl : walletUrl,
      contracts,
      hub: hub.client,
      relayKey,
    });
    const dependencies = { database: sql.check, hub: () => hub.client.getInfo() };
    addMetrics(api, () => ({ sql: sql.queueDepth }), { dependencies, rpcs: contracts.rpcs });
    const url: string = await serveApi(api, "the sign-in service", config, shutdown);
    return { url, stop: () => shutdown.run() };
  });
}
