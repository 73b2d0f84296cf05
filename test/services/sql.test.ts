import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Sql } from "@lyman/sql";
import { range } from "@lyman/testing/fixtures";
import { PASSWORD, privatePostgres } from "@lyman/testing/postgres";
import { expect, onTestFinished, test } from "vitest";
import { onBothEngines } from "./support.ts";

const first = (db) => db.schema.createTable("test_counts").addColumn("n", "bigint").execute();
const second = (db) => db.insertInto("test_counts").values({ n: Number.MAX_SAFE_INTEGER }).execute();
const counts = async (db) => (await db.selectFrom("test_counts").select("n").orderBy("n").execute()).map(({ n }) => n);

async function open(location, ...migrations) {
  const sql = await Sql.open(location, { name: "test", migrations });
  onTestFinished(() => sql.close());
  return sql;
}

onBothEngines((newLocation, postgres) => {
  /** Only Postgres is for several instances. */
  const openInstances = (location, ...migrations) =>
    Promise.all(range(postgres ? 3 : 1).map(() => open(location, ...migrations)));

  test("each migration runs once, a failed one leaves nothing, and a newer format is rejected", async () => {
    const location = await newLocation();
    await openInstances(location, first);
    const failing = (db) => second(db).then(() => Promise.reject(new Error("midway")));
    await expect(open(location, first, failing)).rejects.toThrow(/^cannot use .*: midway$/);
    const [sql] = await openInstances(location, first, second);
    expect(await counts(sql.db)).toEqual([Number.MAX_SAFE_INTEGER]);
    await expect(open(location, first)).rejects.toThrow("it has format 2, and this version knows up to 1");
  });

  test("exclusive transactions run one at a time, across instances too", async () => {
    const instances = await openInstances(await newLocation(), first);
    const append = async (tx) =>
      tx
        .insertInto("test_counts")
        .values({ n: (await counts(tx)).length + 1 })
        .execute();
    await Promise.all(range(30).map((n) => instances[n % instances.length].exclusively("counts", append)));
    expect(await counts(instances[0].db)).toEqual(range(30));
    const settled = await Promise.all(
      range(6).map((n) => instances[n % instances.length].setFactIfAbsent("winner", `${n}`)),
    );
    expect(new Set(settled).size).toBe(1);
  });

  test("the queue's depth counts the transactions that are running or waiting", async () => {
    const sql = await open(await newLocation(), first);
    const transactions = ["a", "a", "b"].map((name) => sql.exclusively(name, counts));
    expect(sql.queueDepth).toBe(3);
    await Promise.all(transactions);
    await expect.poll(() => sql.queueDepth).toBe(0);
  });

  test("a database that cannot be used causes a one-line error, without the password", async () => {
    const { dataDir, databaseUrl } = await newLocation();
    writeFileSync(join(dataDir, "test.sqlite"), "not a database, though long enough to look like one".repeat(9));
    const { name, message } = await open({ dataDir, databaseUrl: databaseUrl && `${databaseUrl}_absent` }).catch(
      (error) => error,
    );
    expect([name, message]).toEqual([
      "SetupError",
      expect.stringMatching(/^cannot use .*(not a database|does not exist)$/),
    ]);
    expect(message).not.toContain(PASSWORD);
  });

  if (!postgres)
    test("only its owner can read the file", async () => {
      const location = await newLocation();
      await open(location, first);
      for (const file of ["test.sqlite", "test.sqlite-wal"])
        expect(statSync(join(location.dataDir, file)).mode & 0o077).toBe(0);
    });

  if (postgres)
    test("while the server is down a query is a 503, and then all is as before", async () => {
      const server = await privatePostgres();
      const sql = await open({ dataDir: "", databaseUrl: await server.newDatabase() }, first, second);
      await server.stop();
      await expect(counts(sql.db)).rejects.toMatchObject({ status: 503 });
      await expect(sql.exclusively("counts", counts)).rejects.toMatchObject({ status: 503 });
      await server.start();
      expect(await sql.exclusively("counts", counts)).toHaveLength(1);
    });
});
