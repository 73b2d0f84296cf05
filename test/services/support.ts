// What the tests of the services share.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { hasPostgres, postgres } from "@lyman/testing/postgres";
import { startTcpProxy } from "@lyman/testing/tcp-proxy";
import { afterAll, describe, onTestFinished } from "vitest";

export { keepingLogger } from "@lyman/testing/keeping-logger";

export const LISTENING = { ip: "127.0.0.1", port: 0 };

export const now = () => Math.floor(Date.now() / 1000);

/** Returns the HTTP status beside the fields of the reply. A body that is text is sent as it is. */
export async function call(method, url, body?, headers = {}) {
  const text = typeof body === "object" ? JSON.stringify(body) : body;
  const response = await fetch(url, {
    method,
    body: text,
    headers: { "content-type": "application/json", ...headers },
  });
  return { ...(await response.json()), http: response.status };
}

/** Stands in front of a URL or a host:port for one test, and can be cut. */
export async function cuttable(address) {
  const proxy = await startTcpProxy(address.split(":").at(-1));
  onTestFinished(() => proxy.close());
  return Object.assign(proxy, { address: address.replace(/\d+$/, proxy.port) });
}

/** Runs a suite on each engine. It gets a maker of empty databases, and Postgres itself if that is the engine. */
export function onBothEngines(define) {
  const dir = mkdtempSync(join(tmpdir(), "lyman-test-"));
  afterAll(() => rmSync(dir, { recursive: true, force: true }));
  const newDir = () => mkdtempSync(join(dir, "data-"));
  describe("on SQLite", () => define(async () => ({ dataDir: newDir() })));
  describe.skipIf(!hasPostgres)("on Postgres", () =>
    define(async () => ({ dataDir: newDir(), databaseUrl: await postgres.newDatabase() }), postgres),
  );
}
