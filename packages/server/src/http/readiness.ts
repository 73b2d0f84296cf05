import { withTimeout } from "@lyman/common";
import type { FastifyInstance } from "fastify";

const TIMEOUT_MS = 3000;
/** Anyone can ask, so askers share a result that is this fresh. */
const FRESH_MS = 1000;

/** A dependency's name → a check that rejects unless it answers. */
export type Dependencies = Record<string, () => Promise<unknown>>;

/** Serves `/readyz`. Returns the function that says which dependencies answer. */
export function addReadiness(app: FastifyInstance, dependencies: Dependencies): () => Promise<Record<string, boolean>> {
  let latest: Promise<Record<string, boolean>> | undefined;
  async function checkAll(): Promise<Record<string, boolean>> {
    const checks = Object.entries(dependencies).map(([name, check]) =>
      withTimeout(check(), TIMEOUT_MS).then(
        () => [name, true],
        () => [name, false],
      ),
    );
    const results = Object.fromEntries(await Promise.all(checks));
    setTimeout(() => (latest = undefined), FRESH_MS).unref();
    return results;
  }
  const check = (): Promise<Record<string, boolean>> => (latest ??= checkAll());
  app.get("/readyz", async (_, reply) => {
    const connected = await check();
    const ok = Object.values(connected).every(Boolean);
    return reply.code(ok ? 200 : 503).send({ ok, connected });
  });
  return check;
}
