import { join } from "node:path";
import { type Clock, type Hex, type Logger, Shutdown } from "@lyman/common";
import { runPeriodically } from "@lyman/common/periodic";
import { createApi, type Listening, type Service, serveApi } from "@lyman/server/api";
import { addMetrics } from "@lyman/server/metrics";
import { Sql } from "@lyman/sql";
import { addRoutes } from "./routes.ts";
import { SCHEMA, type Tables, VaultStore } from "./store.ts";

const SWEEP_INTERVAL_MS = 60_000;

interface ProviderConfig extends Listening {
  dataDir: string;
  /** By default in the data directory. */
  archiveDir?: string;
  accounts?: readonly Hex[];
}

function cacheSweeper(store: VaultStore, logger: Logger): () => Promise<void> {
  let lastUnarchived = 0;
  return async () => {
    const { expired, partial, unarchived } = await store.sweepCache();
    const deletions = [
      { deleted: expired, reason: "their time in the cache is over, and the archive has them" },
      { deleted: partial, reason: "their uploads were interrupted" },
    ];
    for (const fields of deletions) if (fields.deleted > 0) logger.info(fields, "deleted files from the cache");
    if (unarchived > lastUnarchived)
      logger.warn({ kept: unarchived }, "kept expired files in the cache: the archive's copies are missing or damaged");
    lastUnarchived = unarchived;
  };
}

export function startProvider(config: ProviderConfig, logger: Logger, clock: Clock = Date.now): Promise<Service> {
  return Shutdown.guard(async (shutdown) => {
    const { dataDir, archiveDir = join(dataDir, "vault-archive"), accounts } = config;
    const sql = await Sql.open<Tables>({ dataDir }, SCHEMA);
    shutdown.add(() => sql.close());
    const store = new VaultStore(sql, join(dataDir, "vault-cache"), archiveDir, clock);
    shutdown.add(runPeriodically("clearing the cache", SWEEP_INTERVAL_MS, logger, cacheSweeper(store, logger)));
    const api = await createApi(config, logger, ({ message }) => ({ error: message }));
    addRoutes(api, store, accounts);
    addMetrics(api, () => ({ sql: sql.queueDepth }), { dependencies: { database: sql.check } });
    return { url: await serveApi(api, "the vault provider", config, shutdown), stop: () => shutdown.run() };
  });
}
