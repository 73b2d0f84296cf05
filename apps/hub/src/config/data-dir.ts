import { join } from "node:path";

/** The database name in Hubble's sample configuration. Lyman treats that name as unset. */
const HUBBLE_DEFAULT_NAME = "rocks.hub._default";

export function databasePath({ dataDir, dbName }: { dataDir: string; dbName?: string }): string {
  return join(dataDir, dbName === undefined || dbName === HUBBLE_DEFAULT_NAME ? "db" : dbName);
}
