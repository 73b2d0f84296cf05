import { join } from "node:path";
import type { Clock, Hex, Logger } from "@lyman/protocol";
import { createApi, type Listening, repeat, type Service, Shutdown, serveApi } from "@lyman/service";
import { Sql } from "@lyman/service/sql";
import { addRoutes } from "./routes.ts";
import { SCHEMA, type Tables, VaultStore } from "./store.ts";

const SWEEP_PAUSE_MS = 60_000;

export interface ProviderConfig extends Listening {
  dataDir: string;
  /** By default in the data directory. */
  archiveDir?: string;
  accounts?: readonly Hex[];
}

export function startProvider(config: ProviderConfig, logger: Logger, clock: Clock = Date.now): Promise<Service> {
  return Shutdown.guard(async (shutdown) => {
    const { dataDir, archiveDir = join(dataDir, "vault-archive"), accounts } = config;
    const sql = await Sql.open<Tables>({ dataDir }, SCHEMA);
    shutdown.add(() => sql.close());
    const store = new VaultStore(sql, join(dataDir, "vault-cache"), archiveDir, clock);
    shutdown.add(repeat("clearing the cache", SWEEP_PAUSE_MS, logger, () => store.sweepCache()));
    const api = await createApi(logger, ({ message }) => ({ error: message }));
    addRoutes(api, store, accounts);
    return { url: await serveApi(api, "the vault provider", config, shutdown), stop: () => shutdown.run() };
  });
}
