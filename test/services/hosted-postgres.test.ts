// Postgres as it is hosted: behind TLS, behind a pool, on several hosts, and now and then frozen.
import { chownSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Sql } from "@lyman/sql";
import { holdLock, inSession, oneRow, openPostgres } from "@lyman/sql/session";
import { openFolder, startPgBouncer } from "@lyman/testing/daemons";
import { expectOneLine, sandbox, startKnownHub } from "@lyman/testing/fixtures";
import { freePort } from "@lyman/testing/loopback";
import { postgres, privatePostgres } from "@lyman/testing/postgres";
import { USER } from "@lyman/testing/postgres-server";
import { sql } from "kysely";
import { generate } from "selfsigned";
import { expect, onTestFinished, test } from "vitest";
import { call } from "./support.ts";

const SCHEMA = { name: "test", migrations: [] };

async function open(databaseUrl) {
  const store = await Sql.open({ dataDir: "", databaseUrl }, SCHEMA);
  onTestFinished(() => store.close());
  return store;
}

/** "tls", "plain", or the error. */
function howConnected(url) {
  const query = sql`select ssl from pg_stat_ssl where pid = pg_backend_pid()`;
  return open(url).then(
    async ({ db }) => ((await oneRow(db, query)).ssl ? "tls" : "plain"),
    ({ message }) => message,
  );
}

test("sslmode means what it means to psql", async () => {
  const dir = openFolder();
  async function certify(name) {
    const extensions = [{ name: "subjectAltName", altNames: [{ type: 2, value: "localhost" }] }];
    const pem = await generate([{ name: "commonName", value: name }], { algorithm: "sha256", extensions });
    const path = join(dir, name);
    writeFileSync(path, `${pem.cert}\n${pem.private}`, { mode: 0o600 });
    if (USER.uid) chownSync(path, USER.uid, USER.gid);
    return path;
  }
  const [own, other] = [await certify("own"), await certify("other")];
  const server = await privatePostgres(["fsync=off", "ssl=on", `ssl_cert_file=${own}`, `ssl_key_file=${own}`]);
  const [url, plainUrl] = [await server.newDatabase(), await postgres.newDatabase()];
  const byName = url.replace("127.0.0.1", "localhost");
  for (const [given, expected] of [
    [url, /^tls$/],
    [plainUrl, /^plain$/],
    [`${url}?sslmode=disable`, /^plain$/],
    [`${url}?sslmode=allow`, /^plain$/],
    [`${url}?sslmode=require`, /^tls$/],
    [`${url}?sslmode=no-verify`, /^tls$/],
    [`${url}?ssl=true&channel_binding=require&application_name=a+b`, /^tls$/],
    [`${plainUrl}?sslmode=require`, /does not support SSL/],
    [`${url}?sslmode=require&sslrootcert=${other}`, /self-signed certificate/],
    [`${url}?sslmode=verify-ca&sslrootcert=${own}`, /^tls$/],
    [`${url}?sslmode=verify-full&sslrootcert=${own}`, /does not match certificate's altnames/],
    [`${byName}?sslmode=verify-full&sslrootcert=${own}`, /^tls$/],
    [`${byName}?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=${own}`, /^tls$/],
    [`${byName}?hostaddr=127.0.0.2`, /ECONNREFUSED 127.0.0.2/],
    [`${url}?service=other`, /service files are not read/],
    [`${byName}?sslmode=verify-full`, /self-signed certificate; add sslrootcert=/],
    [`${url}?sslmode=verify-full&sslrootcert=${dir}/none`, /cannot read the certificate .*ENOENT/],
    [`${url}?sslmode=on`, /sslmode must be one of disable, allow/],
  ])
    expect(await howConnected(given), given).toMatch(expected);
});

test("a URL may name several hosts, a socket, or its host as a parameter", async () => {
  const dir = openFolder();
  if (USER.uid) chownSync(dir, USER.uid, USER.gid);
  const readOnly = await privatePostgres(["default_transaction_read_only=on"]);
  const writable = await privatePostgres(["fsync=off", `unix_socket_directories=${dir}`]);
  const hosts = [await freePort(), readOnly.port, writable.port].map((port) => `127.0.0.1:${port}`);
  for (const url of [
    `postgres://lyman@${hosts}/postgres?target_session_attrs=read-write`,
    `postgresql://lyman@/postgres?host=${dir}&port=${writable.port}&sslmode=require`,
    `postgres://${encodeURIComponent(dir)}:${writable.port}?user=lyman&dbname=postgres`,
  ])
    expect(await howConnected(url), url).toBe("plain");
  expect(await howConnected(`postgres://lyman@${hosts[1]}/postgres?target_session_attrs=read-write`)).toMatch(
    /no server/,
  );
});

test.each(["", "server_round_robin = 1\nmin_pool_size = 3"])(
  "behind PgBouncer %j, each pool mode works or is refused",
  async (settings) => {
    const pool = await startPgBouncer(await postgres.newDatabase(), settings);
    const timeout = sql`select current_setting('idle_in_transaction_session_timeout') as value`;
    for (const mode of ["session", "transaction"]) {
      const store = await open(pool.urlOf(mode));
      const values = await Promise.all(
        ["a", "b", "c"].map((name) => store.exclusively(name, (tx) => oneRow(tx, timeout))),
      );
      expect([...values, await oneRow(store.db, timeout)].map(({ value }) => value)).toEqual([
        "1min",
        "1min",
        "1min",
        "0",
      ]);
    }
    expect(await howConnected(pool.urlOf("statement"))).toMatch(/statement pooling mode/);

    async function lockThrough(mode) {
      const store = await openPostgres(pool.urlOf(mode), SCHEMA);
      return inSession(store, (session) => holdLock(session, "one", "taken")).finally(() => store.close());
    }
    await lockThrough("session");
    await expect(lockThrough("transaction")).rejects.toThrow(/in transaction mode.*pool_mode = session/);
  },
);

test("the replicator refuses a pool in transaction mode", async () => {
  const [hub, pool] = [await startKnownHub(), await startPgBouncer(await postgres.newDatabase())];
  const replicator = sandbox().run("replicate", "--hub", hub.grpc, "--postgres-url", pool.urlOf("transaction"));
  await expectOneLine(replicator, /behind a pool in transaction mode/);
});

test("a frozen database shows as disconnected, but a long query goes on", async () => {
  const [hub, server, box] = [await startKnownHub(), await privatePostgres(), sandbox()];
  const url = await server.newDatabase();
  const slow = oneRow((await open(await postgres.newDatabase())).db, sql`select pg_sleep(18), 'done' as state`);
  const channels = await box.startService("channels", "--hub", hub.grpc, "--database-url", url);
  const replicator = box.spawn(["replicate", "--hub", hub.grpc, "--postgres-url", url, "--metrics-port", 0]);
  const metrics = `${JSON.parse(await replicator.line(/replicator started/)).url}/metrics`;
  const states = async () => [
    /^lyman_replicator_connected (\d)/m.exec(await (await fetch(metrics)).text())[1] === "1",
    (await call("GET", `${channels.url}/readyz`)).connected.database,
  ];
  await expect.poll(states, { interval: 250 }).toEqual([true, true]);
  const thaw = await server.freeze();
  await expect.poll(states, { interval: 250 }).toEqual([false, false]).finally(thaw);
  await expect.poll(states, { interval: 250 }).toEqual([true, true]);
  expect((await slow).state).toBe("done");
});
