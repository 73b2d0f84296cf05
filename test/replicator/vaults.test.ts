import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CarBufferReader } from "@ipld/car/buffer-reader";
import { devKey } from "@lyman/chain/dev-keys";
import { TABLE_NAMES } from "@lyman/replicator/tables";
import { expectOneLine, range, sandbox } from "@lyman/testing/fixtures";
import { postgres } from "@lyman/testing/postgres";
import { silentLogger } from "@lyman/testing/users";
import { addressOf, retrieve, stopStreaming, streamVaults } from "@lyman/vaults";
import { signFile } from "@lyman/vaults/internal/seal.ts";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { cuttable, keepingLogger } from "../services/support.ts";
import { expectPinnedRoutesServed } from "../surface/pinned.ts";
import { startRig } from "./rig.ts";
import { account, duckForFile, privateKey, rowComparer, startVaults } from "./vault-rig.ts";

const duck = await duckForFile();
const expectSameRows = rowComparer(duck);

const VECTOR = {
  bytes: Buffer.from("data to be signed"),
  signature:
    "6ddb61a19b9df71136b48c80b2e86e7e20313d5eec0de9210802335b300ba8df6c332d35a5d753a028d703769fd9b66d7ce5902d80369750cf55118b1679d84900",
  cid: "bafkreibugvyzgrbinobfacf5hjojikaml4xdgzpcsxceudla3cnwj7wv4u",
};

test("DuckDB over the retrieved files gives the rows of all twelve tables", async () => {
  const [rig, vaults] = [await startRig(postgres), await startVaults()];
  const at = ["--provider", vaults.url];
  rig.box.env.LYMAN_VAULTS_PRIVATE_KEY = privateKey;
  await rig.replicate();
  await rig.play();
  await expectOneLine(
    rig.box.run("vaults", "stream", "demo", "--dburi", rig.url, ...at),
    /no vault demo.chain_events of .*: make it with lyman vaults create/,
  );
  expect((await rig.box.run("vaults", "create", "demo", "--cache", 60, ...at)).stdout.trim().split("\n")).toHaveLength(
    12,
  );
  const config = {
    dburi: rig.url,
    provider: vaults.url,
    privateKey,
    vaults: new Map(TABLE_NAMES.map((table) => [`demo.${table}`, table])),
    once: true,
  };
  // The first window closes while the replicator writes.
  await Promise.all([rig.play(), streamVaults(config, silentLogger, new AbortController().signal)]);
  await rig.play();
  await rig.untilEqual();
  expect(await rig.box.run("vaults", "stream", "demo", "--dburi", rig.url, "--once", ...at)).toMatchObject({
    code: 0,
    stderr: "",
  });
  for (const table of TABLE_NAMES)
    expect(
      await expectSameRows(rig.query, table, await vaults.fetchAll(`demo.${table}`), table === "fids" ? "fid" : "id"),
    ).toBeGreaterThan(0);

  const [listed, events, retrieved] = await Promise.all([
    rig.box.run("vaults", "list", "--json", ...at),
    rig.box.run("vaults", "events", "--vault", "demo.casts", "--after", "2024-01-01", "--format", "json", ...at),
    rig.box.run("vaults", "retrieve", "demo.casts", "--output", "casts", "--account", account, ...at),
  ]);
  expect(JSON.parse(listed.stdout)).toContainEqual({ vault: "demo.casts", cache_duration: 60 });
  expect(retrieved.stdout).toMatch(`from the cache, signed by ${account.toLowerCase()}`);
  expect(readdirSync(join(rig.box.dir, "casts")).sort()).toEqual(
    JSON.parse(events.stdout)
      .map(({ cid }) => cid)
      .sort()
      .map((cid) => expect.stringMatching(`^${cid}-casts-\\d{19}\\.db\\.parquet$`)),
  );
  const types = (
    await duck.runAndReadAll(
      `select typeof(id), typeof(timestamp), typeof(fid), typeof(type), typeof(hash), typeof(body) from read_parquet('${await vaults.fetchAll("demo.messages")}/*') limit 1`,
    )
  ).getRows();
  expect(types).toEqual([["UUID", "TIMESTAMP WITH TIME ZONE", "BIGINT", "SMALLINT", "BLOB", "VARCHAR"]]);
});

test("a slow transaction, deletions, a changed key and a provider's outage lose nothing", async () => {
  const [dburi, vaults, logger] = [await postgres.newDatabase(), await startVaults(), keepingLogger()];
  const query = (text) => postgres.query(dburi, text);
  await query(`create table notes (a bigint, "B b" text, updated_at timestamptz default now(), body jsonb, primary key (a, "B b")); create table keyless (a int);
    insert into notes select 9007199254740990 + n, 'k', now(), '{"é": "🔭"}' from generate_series(1, 2500) n;
    create role writer login; grant all on notes to writer`);
  for (const vault of ["my.notes", "my.keyless"]) await vaults.provider.create(vault, account, 0);
  const line = await cuttable(vaults.url);
  const config = { dburi, provider: line.address, privateKey, vaults: new Map([["my.notes", "notes"]]), once: true };
  const window = (changes = {}, signal = new AbortController().signal) =>
    streamVaults({ ...config, ...changes }, logger, signal);
  const expectSame = async () => expectSameRows(query, "notes", await vaults.fetchAll("my.notes"), 'a, "B b"');
  const countEvents = async () => (await vaults.provider.events("my.notes", {})).length;
  await expect(window({ vaults: new Map([["my.keyless", "keyless"]]) })).rejects.toThrow("keyless has no primary key");
  await window();

  const slow = new pg.Client(dburi.replace("lyman:", "writer:"));
  await slow.connect();
  onTestFinished(() => slow.end());
  await slow.query(
    "begin; insert into notes values (1, 'late'); update notes set body = 'null' where a = 9007199254740991",
  );
  await query(
    `insert into notes values (2, 'quick'); delete from notes where a = 9007199254740993; update notes set a = 3 where a = 9007199254740994`,
  );
  await window();
  await slow.query("commit");
  await window();
  await window();
  expect([await expectSame(), await countEvents()]).toEqual([2501, 3]);

  const stopping = new AbortController();
  const streaming = window({ once: false, windowMs: 50 }, stopping.signal);
  await query("delete from notes where a = 1");
  await expect.poll(countEvents).toBe(4);
  line.setCut(true);
  await query("truncate notes; insert into notes values (2, 'quick')");
  await expect.poll(() => logger.lines.join()).toMatch("interrupted; retrying");
  line.setCut(false);
  await expect.poll(countEvents).toBe(5);
  stopping.abort();
  await streaming;
  expect(await expectSame()).toBe(1);

  expect(await stopStreaming(dburi, ["my.notes", "my.other"])).toEqual(["my.notes"]);
  await query("insert into notes values (4, 'unwatched'); delete from notes where a = 2");
  expect(await query("select * from lyman_vault_changes")).toEqual([]);
  await window();
  expect(await expectSame()).toBe(1);
});

test("whatever may have hidden a change leads to a new snapshot, which retires the old rows", async () => {
  const [dburi, vaults] = [await postgres.newDatabase(), await startVaults()];
  const query = (text) => postgres.query(dburi, text);
  await vaults.provider.create("my.t", account, 0);
  const window = (table = "t", uri = dburi) =>
    streamVaults(
      { dburi: uri, provider: vaults.url, privateKey, vaults: new Map([["my.t", table]]), once: true },
      silentLogger,
      new AbortController().signal,
    );
  const create = "create table t (id bytea primary key, n sure)";
  for (const [change, key, rows] of [
    [`create domain sure as int not null; ${create}; insert into t values ('a', 1), ('b', 2), ('c', 3)`, "id", 3],
    ["update t set n = 4 where id = 'a'; delete from t where id = 'b'", "id", 2],
    ["alter table t disable trigger all; delete from t where id = 'a'; alter table t enable trigger all", "id", 1],
    ["alter table t add column w int default 7", "id", 1],
    ["alter table t rename id to key; insert into t values ('d', 5)", "key", 2],
    [`drop table t; ${create}`, "id", 0],
  ]) {
    await query(change);
    await window();
    expect(await expectSameRows(query, "t", await vaults.fetchAll("my.t"), key), change).toBe(rows);
  }

  await query(`create table parted (id int primary key) partition by hash (id);
    create role analyst login; grant all on schema public to analyst; grant all on all tables in schema public to analyst`);
  await expect(window("parted")).rejects.toThrow("parted is not a plain table");
  await expect(window("t", dburi.replace("lyman:", "analyst:"))).rejects.toThrow("only the owner of t");
});

test("the pinned routes are all served", async () => {
  await expectPinnedRoutesServed("vaults", (await startVaults()).url);
});

test("the provider's routes, with the published vector", async () => {
  const { url, provider } = await startVaults({
    accounts: [account.toLowerCase(), addressOf(devKey(2)).toLowerCase()],
  });
  const statusOf = async (path, init?) => {
    const response = await fetch(url + path, init);
    return response.ok ? response.status : `${response.status} ${(await response.json()).error.split(" ")[0]}`;
  };
  const create = (vault, form) => statusOf(`/vaults/${vault}`, { method: "POST", body: new URLSearchParams(form) });
  const upload = (query, body = VECTOR.bytes, filename = "a.parquet", vault = "a.b") =>
    statusOf(`/vaults/${vault}/events?${query}`, { method: "POST", headers: { filename }, body });
  const signed = `timestamp=100&signature=${VECTOR.signature}`;
  expect(await signFile(VECTOR.bytes, privateKey)).toBe(VECTOR.signature);
  expect([
    await create("a.b", { account, cache: "5" }),
    await create("a.b", { account: account.slice(2), cache: "5" }),
    await create("a.c", { account: addressOf(devKey(2)) }),
    await create("a.c", { account }),
    await create("a.d", { account: addressOf(devKey(3)) }),
    await create("1.b", { account }),
    await create("a.e", {}),
    await upload(signed),
    await upload(signed),
    await upload(signed, Buffer.from("other data")),
    await upload(signed, VECTOR.bytes, "a.parquet", "a.c"),
    await upload(signed, VECTOR.bytes, "a.parquet", "a.absent"),
    await upload(signed, Buffer.alloc(0)),
    await upload(signed, VECTOR.bytes, '../"x'),
    await upload(signed.replace(/00$/, "1b")),
    await statusOf("/events/..%2Fvaults.sqlite"),
    await statusOf("/vaults/a.b/events?limit=x"),
  ]).toEqual([
    201,
    201,
    201,
    "409 a.c",
    "403 account",
    "400 vault",
    "400 account",
    201,
    201,
    "403 signature",
    "403 signature",
    "404 there",
    "400 the",
    "400 filename",
    "400 signature",
    "400 cid",
    "400 limit",
  ]);

  const event = {
    cid: VECTOR.cid,
    timestamp: 100,
    is_archived: true,
    cache_expiry: expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:]{8}\.\d{6}$/),
  };
  expect(await provider.events("a.b", { before: -62_135_596_800, after: -62_135_596_800 })).toEqual([event]);
  expect(await provider.vaults(addressOf(devKey(2)))).toEqual([{ vault: "a.c", cache_duration: null }]);
  const response = await fetch(`${url}/events/${VECTOR.cid}`);
  expect([await response.text(), response.headers.get("content-disposition")]).toEqual([
    "data to be signed",
    `attachment; filename="${VECTOR.cid}-a.parquet"`,
  ]);
  for (const timestamp of range(11, 101)) {
    const bytes = Buffer.from(`${timestamp}`);
    await provider.upload(bytes, {
      vault: "a.b",
      timestamp,
      filename: "n",
      signature: await signFile(bytes, privateKey),
    });
  }
  const times = async (filter) => (await provider.events("a.b", filter)).map(({ timestamp }) => timestamp);
  expect([await times({}), await times({ after: 103, before: 105 }), await times({ limit: 2, offset: 10 })]).toEqual([
    range(10, 102).reverse(),
    [105, 104, 103],
    [101, 100],
  ]);
});

test("a file leaves the cache but not the archive, and a damaged or foreign one is rejected", async () => {
  const { dir, url, provider, clock, restart, logger } = await startVaults();
  const { bytes, cid, signature } = VECTOR;
  await provider.create("a.b", account, 5);
  await provider.upload(bytes, { vault: "a.b", timestamp: 1, filename: "f", signature });
  const [cached, cold] = [join(dir, "vault-cache", cid), join(dir, "cold")];
  const sourceOf = async (from) => (await retrieve(cid, from)).source;
  expect(await sourceOf(provider)).toBe("cache");
  await expect(retrieve(cid, provider, addressOf(devKey(2)))).rejects.toThrow("is not signed by");
  writeFileSync(cached, "rotten");
  expect(await sourceOf(provider)).toBe("archive");

  clock.aheadMs = 5 * 60_000;
  expect((await fetch(`${url}/events/${cid}`)).status).toBe(404);
  await restart();
  await expect.poll(() => logger.lines.join()).toMatch(/"deleted":1,"reason":"their time in the cache is over/);
  expect(readdirSync(join(dir, "vault-cache"))).toEqual([]);
  expect([await sourceOf(provider), await sourceOf(cold)]).toEqual(["archive", "archive"]);

  const recovered = await sandbox().run(
    "vaults",
    "retrieve",
    "a.b",
    "--archive-dir",
    cold,
    "--provider",
    "http://127.0.0.1:1",
  );
  expect(recovered.stdout).toMatch(`${cid}-f: from the archive`);

  const car = readFileSync(join(cold, `${cid}.car`));
  expect(CarBufferReader.fromBytes(car).getRoots().map(String)).toEqual([cid]);
  const tampered = (from, to) => Buffer.from(car.toString("latin1").replace(from, to), "latin1");
  for (const [damage, complaint] of [
    [tampered("data to", "DATA to"), "damaged"],
    [car.subarray(0, 100), "damaged"],
    [tampered("6ddb", "6ddc"), "not signed"],
  ]) {
    writeFileSync(join(cold, `${cid}.car`), damage);
    await expect(retrieve(cid, cold)).rejects.toThrow(complaint);
  }
});

test.each([
  ["lost", (path) => rmSync(path)],
  ["damaged", (path) => truncateSync(path, 100)],
])("a clock that jumps forward does not clear a file whose archived copy is %s", async (how, harm) => {
  const { dir, provider, clock, restart, logger } = await startVaults();
  const { bytes, cid, signature } = VECTOR;
  await provider.create("a.b", account, 5);
  await provider.upload(bytes, { vault: "a.b", timestamp: 1, filename: "f", signature });
  harm(join(dir, "cold", `${cid}.car`));
  writeFileSync(join(dir, "vault-cache", `${cid}.partial`), "cut");
  clock.aheadMs = 365 * 86_400_000;
  await restart();
  await expect.poll(() => logger.lines.join()).toMatch(/"deleted":1,.*interrupted.*"kept":1,/);
  expect(readdirSync(join(dir, "vault-cache"))).toEqual([cid]);
  if (how === "damaged") clock.aheadMs = 0;
  expect((await retrieve(cid, provider)).source).toBe("cache");
});
