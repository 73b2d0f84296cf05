// Postgres for tests. Where the machine has none, a test that asks for it is skipped.
import { inject, onTestFinished, TestRunner } from "vitest";
import { postgresAt, startPostgres } from "./postgres-server.ts";

export { PASSWORD } from "./postgres-server.ts";

export const hasPostgres = inject("postgresPort") !== undefined;

function skipWithoutPostgres() {
  if (!hasPostgres) TestRunner.getCurrentTest().context.skip("Postgres is not installed");
}

const shared = postgresAt(inject("postgresPort"));

/** The one server of the whole run. Each test makes its own database on it. */
export const postgres = {
  ...shared,
  newDatabase() {
    skipWithoutPostgres();
    return shared.newDatabase();
  },
};

/** A server for one test, which may stop it or restore it from a backup. */
export async function privatePostgres(settings?) {
  skipWithoutPostgres();
  const server = await startPostgres(settings);
  onTestFinished(server.close);
  return server;
}
