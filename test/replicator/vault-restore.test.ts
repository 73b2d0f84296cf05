// Postgres, the provider or a clock goes back in time, and a reader must still get exactly the table.

import { cpSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { sandbox } from "@lyman/testing/fixtures";
import { hasPostgres } from "@lyman/testing/postgres";
import { startPostgres } from "@lyman/testing/postgres-server";
import { streamVaults } from "@lyman/vaults";
import { signFile } from "@lyman/vaults/internal/seal.ts";
import { afterAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { keepingLogger } from "../services/support.ts";
import { account, duckForFile, privateKey, rowComparer, startVaults } from "./vault-rig.ts";

const expectSameRows = rowComparer(await duckForFile());
// These tests stop and restore the whole server, so they cannot use the shared one.
const postgres = hasPostgres ? await startPostgres() : undefined;
afterAll(() => postgres?.close());
beforeEach(({ skip }) => skip(!hasPostgres));
const dburi = await postgres?.newDatabase();
const query = (text) => postgres.query(dburi, text);

const CREATE = "create table t (id int primary key, v text); insert into t values (1, 'old'), (2, 'old')";
const CHANGE = "update t set v = 'new' where id = 1; delete from t where id = 2; insert into t values (3, 'new')";
const YEAR_SECONDS = 365 * 86_400;

/** The tests share one database, because each new one makes a physical backup slower. */
async function startStream() {
  const [vaults, logger] = [await startVaults(), keepingLogger()];
  await query(`drop schema public cascade; create schema public; ${CREATE}`);
  await vaults.provider.create("my.t", account, 7);
  const config = { dburi, provider: vaults.url, privateKey, vaults: new Map([["my.t", "t"]]) };
  const expectSame = async () => expectSameRows(query, "t", await vaults.fetchAll("my.t"));
  return {
    ...vaults,
    expectSame,
    logged: () => logger.lines.join("\n"),
    untilSame: () => expect.poll(expectSame).toBeTypeOf("number"),
    snapshotReasons: () =>
      logger.lines.filter((line) => /taking a new snapshot/.test(line)).map((line) => JSON.parse(line).reason),
    window: (changes = {}, signal = new AbortController().signal) =>
      streamVaults({ ...config, once: true, ...changes }, logger, signal),
    keepStreaming() {
      const stopping = new AbortController();
      const streaming = streamVaults({ ...config, windowMs: 20 }, logger, stopping.signal);
      onTestFinished(() => {
        stopping.abort();
        return streaming;
      });
    },
    /** Returns a function that restores the provider's data directory. */
    async backUpProvider() {
      const copy = sandbox().dir;
      await vaults.restart(() => cpSync(vaults.dir, copy, { recursive: true }));
      return () =>
        vaults.restart(() => {
          rmSync(vaults.dir, { recursive: true });
          cpSync(copy, vaults.dir, { recursive: true });
        });
    },
  };
}

/** A proxy to the provider, which runs a hook before and after it passes on the first upload. */
async function interceptUpload(url, { before = () => {}, after = () => {} }) {
  let uploads = 0;
  const server = createServer(async (request, response) => {
    const { method, headers } = request;
    const upload = method === "POST" && { body: await buffer(request), headers: { filename: headers.filename } };
    const isFirst = upload && ++uploads === 1;
    if (isFirst) await before();
    const reply = await fetch(url + request.url, { method, ...upload }).catch(() => new Response("", { status: 502 }));
    if (isFirst) await after();
    response.writeHead(reply.status).end(Buffer.from(await reply.arrayBuffer()));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test("Postgres is restored from a physical backup, with a clock that is behind the vault's versions", async () => {
  const stream = await startStream();
  await stream.window();
  const restore = await postgres.backUp();
  // A window under a clock that is a year ahead leaves the sequence there.
  await query(`${CHANGE}; select setval('lyman_vault_versions', nextval('lyman_vault_versions') + ${YEAR_SECONDS}000000);
    alter table t disable trigger all; alter table t enable trigger all`);
  await stream.window();
  await restore();
  await query("insert into t values (4, 'later')");
  await stream.window();
  expect(await stream.expectSame()).toBe(3);
  await query("delete from t where id = 4");
  await stream.window();
  expect(await stream.expectSame()).toBe(2);
  expect(stream.snapshotReasons()).toEqual([
    expect.stringMatching("triggers have changed"),
    expect.stringMatching("Postgres was restored"),
  ]);
});

test("a running stream follows a failover to an older copy, and a restore to before its first window", async () => {
  const stream = await startStream();
  const restoreUnstreamed = await postgres.backUp();
  await stream.window();
  const restore = await postgres.backUp();
  stream.keepStreaming();
  for (const [goBack, reason] of [
    [() => restore({ isPromoted: true }), "failed over"],
    [restoreUnstreamed, "no record of the vault's files"],
  ]) {
    await query(CHANGE);
    await stream.untilSame();
    await goBack();
    await stream.untilSame();
    expect(stream.snapshotReasons().at(-1)).toMatch(reason);
  }
});

test("a running stream waits while its table is dropped and loaded again, as from a dump", async () => {
  const stream = await startStream();
  await query(CHANGE);
  await stream.window();
  stream.keepStreaming();
  await query("insert into t values (4, 'seen')");
  await stream.untilSame();
  await query("drop table t");
  await expect.poll(stream.logged).toMatch("a table is unavailable");
  await query(CREATE);
  await stream.untilSame();
  expect(stream.snapshotReasons()).toEqual([expect.stringMatching("restore from a dump")]);
});

test("the provider is restored between two runs, and in the middle of a window", async () => {
  const stream = await startStream();
  await stream.window();
  const restore = await stream.backUpProvider();
  await query(CHANGE);
  await stream.window();
  await restore();
  await stream.window();
  expect(await stream.expectSame()).toBe(2);

  const restoreAgain = await stream.backUpProvider();
  await query("insert into t values (4, 'lost by the provider')");
  await stream.window();
  await query("insert into t values (5, 'uploaded after the restore')");
  await stream.window({ provider: await interceptUpload(stream.url, { before: restoreAgain }) });
  expect(await stream.expectSame()).toBe(4);
  expect(stream.snapshotReasons()).toEqual(Array(2).fill(expect.stringMatching("the provider lacks the last file")));
});

test("a running stream creates its vault again on an emptied provider, and retires the rows that a reader holds", async () => {
  const stream = await startStream();
  await stream.window();
  expect(await stream.expectSame()).toBe(2);
  stream.keepStreaming();
  await query("delete from t");
  await expect.poll(stream.logged).toMatch("deleted change log entries");
  await stream.restart(() => rmSync(stream.dir, { recursive: true }));
  await stream.untilSame();
  expect(await stream.provider.vaults(account)).toEqual([{ vault: "my.t", cache_duration: 7 }]);
  expect(stream.snapshotReasons()).toEqual([expect.stringMatching("emptied")]);
});

test("a stop between an upload and its commit costs one snapshot", async () => {
  const [stream, stopping] = [await startStream(), new AbortController()];
  await stream.window();
  await query(CHANGE);
  const provider = await interceptUpload(stream.url, { after: () => stopping.abort() });
  await stream.window({ provider }, stopping.signal);
  await query("delete from t where id = 3");
  await stream.window();
  await stream.window();
  expect(await stream.expectSame()).toBe(1);
  expect(stream.snapshotReasons()).toEqual([expect.stringMatching("interrupted after an upload")]);
});

test("an upgrade costs one snapshot, even if the vault's newest file is dated ahead of the clock and is no Parquet", async () => {
  const stream = await startStream();
  await stream.window();
  // Earlier versions did not record their uploads.
  await query("delete from lyman_facts where name <> 'format'");
  const [bytes, timestamp] = [Buffer.from("other"), Math.floor(Date.now() / 1000) + YEAR_SECONDS];
  await stream.provider.upload(bytes, {
    vault: "my.t",
    filename: "f",
    timestamp,
    signature: await signFile(bytes, privateKey),
  });
  await stream.window();
  await query(CHANGE);
  await stream.window();
  expect(stream.snapshotReasons()).toEqual([expect.stringMatching("older version")]);
  expect((await stream.provider.events("my.t", { after: timestamp })).length).toBe(3);
});
