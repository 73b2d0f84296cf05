import { setTimeout } from "node:timers/promises";
import { type Hex, type Logger, SetupError, UnavailableError } from "@lyman/common";
import { retryOutages } from "@lyman/sql/retry-outages";
import { type Db, explained, holdLock, inSession, isUndefinedTable, openPostgres } from "@lyman/sql/session";
import { NotFoundError, Provider } from "../client.ts";
import { addressOf } from "../seal.ts";
import { hasChangeLog, SCHEMA, unwatch } from "./change-log.ts";
import { describeTable, IncompleteTableError } from "./table.ts";
import { PROVIDER_TIMEOUT_MS, uploadWindow } from "./upload-window.ts";

/** How long a running stream waits for a table that has gone, in case a restore from a dump brings it back. */
const MISSING_TABLE_TIMEOUT_MS = 60_000;

interface StreamConfig {
  dburi: string;
  provider: string;
  privateKey: Hex;
  /** Vault → table. */
  vaults: ReadonlyMap<string, string>;
  windowMs: number;
  /** Exports one window, and ends. */
  once?: boolean;
  /** Called once the provider and the tables have passed their checks. */
  onReady?(): void;
}

async function lockVaults(session: Db, vaults: Iterable<string>): Promise<void> {
  for (const vault of vaults) await holdLock(session, `vault ${vault}`, `another process is streaming ${vault}`);
}

/** Returns the minutes for which each of the account's vaults is cached. */
async function ownedVaults(provider: Provider, account: Hex): Promise<Map<string, number>> {
  return new Map((await provider.vaults(account)).map(({ vault, cache_duration }) => [vault, cache_duration ?? 0]));
}

/** Runs until the signal aborts. The first window closes at once, with a snapshot or the changes since the last run. */
export async function streamVaults(config: StreamConfig, logger: Logger, signal: AbortSignal): Promise<void> {
  const { vaults, privateKey, windowMs, once } = config;
  const [provider, account] = [new Provider(config.provider, signal), addressOf(privateKey)];
  const cacheMinutes = await ownedVaults(provider, account).catch((error) => Promise.reject(explained(error)));
  const missing = [...vaults.keys()].find((vault) => !cacheMinutes.has(vault));
  if (missing)
    throw new SetupError(`the provider has no vault ${missing} of ${account}: make it with lyman vaults create`);
  const store = await openPostgres(config.dburi, SCHEMA);
  const uploader = { provider, privateKey, logger, signal };

  let openedAt = Date.now();
  let hasStarted = false;
  let tableMissingSince: number | undefined;

  async function streamWindows(session: Db): Promise<void> {
    await lockVaults(session, vaults.keys());
    // Check every table before changing any, so that a wrong name leaves no triggers behind.
    for (const table of vaults.values()) await describeTable(session, table);
    if (!(await hasChangeLog(session))) await (await openPostgres(config.dburi, SCHEMA)).close();
    hasStarted = true;
    config.onReady?.();
    for (;;) {
      // The wait goes by the monotonic clock, so that setting the time back does not pause the stream.
      const [closedAt, nextAt] = [Date.now(), performance.now() + windowMs];
      for (const pair of vaults) await uploadWindow(uploader, session, pair, openedAt);
      [openedAt, tableMissingSince] = [closedAt, undefined];
      if (once) return;
      await setTimeout(Math.max(0, nextAt - performance.now()), undefined, { signal });
    }
  }

  async function recreateLostVaults(): Promise<void> {
    const owned = await ownedVaults(provider, account);
    for (const vault of vaults.keys()) {
      if (owned.has(vault)) continue;
      await provider.create(vault, account, cacheMinutes.get(vault) ?? 0);
      logger.warn({ vault }, "the provider has lost the vault; created it again");
    }
  }

  /** Turns the errors that a restore causes under a running stream into outages, which are retried. */
  async function recoverFromRestore(error: unknown): Promise<never> {
    if (error instanceof NotFoundError) {
      await recreateLostVaults();
      throw new UnavailableError("a vault", error);
    }
    if (!hasStarted || !(error instanceof IncompleteTableError || isUndefinedTable(error))) throw error;
    tableMissingSince ??= performance.now();
    if (performance.now() - tableMissingSince >= MISSING_TABLE_TIMEOUT_MS) throw error;
    throw new UnavailableError("a table", error);
  }

  const attempt = (): Promise<void> => inSession(store, streamWindows, signal).catch(recoverFromRestore);
  await retryOutages(logger, signal, attempt, once ? PROVIDER_TIMEOUT_MS : undefined)
    .catch((error) => (signal.aborted ? undefined : Promise.reject(explained(error, store.place))))
    .finally(() => store.close());
}

/** Removes the triggers. Returns the vaults that had them. */
export async function stopStreaming(dburi: string, vaults: readonly string[]): Promise<string[]> {
  const store = await openPostgres(dburi, { ...SCHEMA, isReadOnly: true });
  return inSession(store, async (session) => {
    await lockVaults(session, vaults);
    const stopped: string[] = [];
    for (const vault of vaults) if (await unwatch(session, vault)) stopped.push(vault);
    return stopped;
  })
    .catch((error) => Promise.reject(explained(error, store.place)))
    .finally(() => store.close());
}
