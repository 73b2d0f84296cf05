// Vitest runs this once, before any test file.
import { findPostgres, startPostgres } from "./postgres-server.ts";

export default async function startSharedPostgres(project) {
  if (!findPostgres()) {
    // Not through the console, which the reporter may hide.
    process.stderr.write("\nLEFT OUT: the tests on Postgres. Install it, or name its bin folder in TEST_POSTGRES.\n");
    return undefined;
  }
  const postgres = await startPostgres();
  project.provide("postgresPort", postgres.port);
  return postgres.close;
}
