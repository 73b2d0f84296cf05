import { join } from "node:path";

/** What Hubble's sample configuration calls its database. */
const HUBBLE_DEFAULT_NAME = "rocks.hub._default";

export function databasePath({ dataDir, dbName }: { dataDir: string; dbName?: string }): string {
  return join(dataDir, dbName === undefined || dbName === HUBBLE_DEFAULT_NAME ? "db" : dbName);
}
