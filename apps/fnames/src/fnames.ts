import { connectContracts } from "@lyman/chain";
import { devKey, isDevKey } from "@lyman/chain/dev-keys";
import { accountOf } from "@lyman/chain/secp256k1-key";
import { type Clock, type Hex, type Logger, SetupError, Shutdown } from "@lyman/common";
import { FarcasterNetwork } from "@lyman/protocol";
import { createApi, type Listening, type Service, serveApi } from "@lyman/server/api";
import { addMetrics } from "@lyman/server/metrics";
import { Sql, type SqlLocation } from "@lyman/sql";
import { DEFAULT_THROTTLE_MS } from "./defaults.ts";
import { addGateway } from "./gateway.ts";
import { SCHEMA, type Tables, TransferLog } from "./log.ts";
import { Registrar } from "./registrar.ts";
import { RESERVED_NAMES } from "./reserved.ts";
import { addRoutes, errorBody } from "./routes.ts";

export interface FnamesConfig extends Listening, SqlLocation {
  network: FarcasterNetwork;
  l2RpcUrl: string;
  /** Signs the transfers. Defaults to the development key. */
  privateKey?: Hex;
  /** Maps each admin's fid to the address that signs that admin's requests. */
  admins?: ReadonlyMap<number, Hex>;
  /** Reserved in addition to the names that Farcaster reserves. */
  reservedNames?: readonly string[];
  throttleMs?: number;
  resolverAddress?: Hex;
  /** The ENS name under which the gateway answers. */
  parentName?: string;
}

function rejectDevKey(where: string): never {
  throw new SetupError(
    `the development key is public, so it is rejected ${where}: set LYMAN_FNAMES_PRIVATE_KEY to your own`,
  );
}

/** Wires the registry together. Resolves once it listens. */
export function startFnames(config: FnamesConfig, logger: Logger, clock: Clock = Date.now): Promise<Service> {
  return Shutdown.guard(async (shutdown) => {
    const { privateKey = devKey(0), admins = new Map(), reservedNames = [], throttleMs = DEFAULT_THROTTLE_MS } = config;
    const signer = accountOf(privateKey, "the registry's key");
    const usesDevKey = isDevKey(privateKey);
    if (usesDevKey && config.network !== FarcasterNetwork.DEVNET) rejectDevKey("outside devnet");
    const sql = await Sql.open<Tables>(config, SCHEMA);
    shutdown.add(() => sql.close());
    const contracts = await connectContracts(config.l2RpcUrl, logger, sql);
    shutdown.add(() => contracts.close());
    if (usesDevKey && !contracts.isLocal) rejectDevKey("with a real chain");

    // The key can never change: a new hub verifies the whole log against the one address that /signer returns.
    const stored = await sql.setFactIfAbsent("signer", signer.address);
    if (stored !== signer.address)
      throw new SetupError(`${sql.place} belongs to the key of ${stored}, and this key is that of ${signer.address}`);

    const log = new TransferLog(sql.db);
    const reserved = new Set([...RESERVED_NAMES, ...reservedNames]);
    const throttleSeconds = throttleMs / 1000;
    const registrar = new Registrar({
      sql,
      contracts,
      signer,
      admins,
      reserved,
      throttleSeconds,
      clock,
      trustsClock: !!config.snapshots,
    });
    const app = await createApi(config, logger, errorBody);
    addRoutes(app, { log, registrar, signer: signer.address, clock });
    addGateway(app, log, signer, config);
    addMetrics(app, () => ({ sql: sql.queueDepth }), { dependencies: { database: sql.check }, rpcs: contracts.rpcs });
    return { url: await serveApi(app, "the fname registry", config, shutdown), stop: () => shutdown.run() };
  });
}
