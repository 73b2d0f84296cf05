import { setTimeout } from "node:timers/promises";
import { type Hex, type Logger, SetupError, unixSeconds } from "@lyman/protocol";
import { persist } from "../../persist.ts";
import { type Db, explained, holdLock, inSession, openPostgres } from "../../postgres.ts";
import { Provider } from "../client.ts";
import { addressOf, cidOf, signFile } from "../seal.ts";
import { SCHEMA, unwatch, watchTable } from "./change-log.ts";
import { describeTable } from "./table.ts";
import { exportWindow } from "./window.ts";

/** An open window holds up vacuuming, so it waits only this long for the provider, and then starts over. */
const PATIENCE_MS = 60_000;

export interface StreamConfig {
  dburi: string;
  provider: string;
  privateKey: Hex;
  /** Vault → table. */
  vaults: ReadonlyMap<string, string>;
  windowMs: number;
  /** Exports one window, and ends. */
  once?: boolean;
  /** Called when the provider and the tables have been found in order. */
  onReady?(): void;
}

async function lockVaults(session: Db, vaults: Iterable<string>): Promise<void> {
  for (const vault of vaults) await holdLock(session, `vault ${vault}`, `another process is streaming ${vault}`);
}

async function checkOwned(provider: Provider, { vaults, privateKey }: StreamConfig): Promise<void> {
  const account = addressOf(privateKey);
  const owned = new Set((await provider.vaults(account)).map(({ vault }) => vault));
  const missing = [...vaults.keys()].find((vault) => !owned.has(vault));
  if (missing)
    throw new SetupError(`the provider has no vault ${missing} of ${account}: make it with lyman vaults create`);
}

/** Resolves when the signal says stop. The first window closes at once, with a snapshot or whatever changed since the last run. */
export async function streamVaults(config: StreamConfig, logger: Logger, signal: AbortSignal): Promise<void> {
  const { vaults, privateKey, windowMs, once } = config;
  const provider = new Provider(config.provider, signal);
  await checkOwned(provider, config).catch((error) => Promise.reject(explained(error)));
  const store = await openPostgres(config.dburi, SCHEMA);

  async function closeWindow(session: Db, vault: string, tableName: string, openedAt: number): Promise<void> {
    const table = await describeTable(session, tableName);
    const stream = await watchTable(session, vault, table);
    const isVaultEmpty = (await provider.events(vault, { limit: 1 })).length === 0;
    let part = 0n;
    async function take(file: Uint8Array, rows: number): Promise<void> {
      const filename = `${tableName}-${BigInt(openedAt) * 1_000_000n + part++}.db.parquet`;
      const seal = { vault, filename, timestamp: unixSeconds(Date.now()), signature: await signFile(file, privateKey) };
      await persist(logger, signal, () => provider.upload(file, seal), PATIENCE_MS);
      logger.info({ vault, rows, bytes: file.length, cid: cidOf(file).toString() }, "uploaded");
    }
    await exportWindow(session, { table, stream, isVaultEmpty, take });
  }

  let openedAt = Date.now();
  const attempt = (): Promise<void> =>
    inSession(
      store.db,
      async (session) => {
        await lockVaults(session, vaults.keys());
        // All before any, so that a wrong name leaves no triggers behind.
        for (const table of vaults.values()) await describeTable(session, table);
        config.onReady?.();
        for (;;) {
          const closedAt = Date.now();
          for (const [vault, table] of vaults) await closeWindow(session, vault, table, openedAt);
          openedAt = closedAt;
          if (once) return;
          await setTimeout(closedAt + windowMs - Date.now(), undefined, { signal });
        }
      },
      signal,
    );
  await persist(logger, signal, attempt, once ? PATIENCE_MS : undefined)
    .catch((error) => (signal.aborted ? undefined : Promise.reject(explained(error, store.place))))
    .finally(() => store.close());
}

/** Takes the triggers off again. Gives the vaults that had them. */
export async function stopStreaming(dburi: string, vaults: readonly string[]): Promise<string[]> {
  const store = await openPostgres(dburi, { ...SCHEMA, isReadOnly: true });
  return inSession(store.db, async (session) => {
    await lockVaults(session, vaults);
    const stopped: string[] = [];
    for (const vault of vaults) if (await unwatch(session, vault)) stopped.push(vault);
    return stopped;
  })
    .catch((error) => Promise.reject(explained(error, store.place)))
    .finally(() => store.close());
}
