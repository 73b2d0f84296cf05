// A vault provider for each test, and DuckDB as the reader of its files.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { devKey } from "@lyman/chain/dev-keys";
import { sandbox } from "@lyman/testing/fixtures";
import { addressOf, Provider, retrieve, startProvider } from "@lyman/vaults";
import { afterAll, expect, onTestFinished } from "vitest";
import { keepingLogger, LISTENING } from "../services/support.ts";

export const privateKey = devKey(1);
export const account = addressOf(privateKey);

/** The reader's query, as the docs give it. */
const [, CURRENT] = /^```sql\n(.*?)^```/ms.exec(
  readFileSync(join(import.meta.dirname, "../../docs/guides/vaults.md"), "utf8"),
);

export async function duckForFile() {
  // Its Parquet reader is built in, so it need fetch nothing.
  const duck = await (
    await DuckDBInstance.create(":memory:", {
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
    })
  ).connect();
  afterAll(() => duck.closeSync());
  return duck;
}

export async function startVaults(config = {}) {
  const [{ dir }, { dir: readerDir }, clock, logger] = [sandbox(), sandbox(), { aheadMs: 0 }, keepingLogger()];
  const serve = (address) =>
    startProvider(
      { ...LISTENING, dataDir: dir, archiveDir: join(dir, "cold"), ...config, ...address },
      logger,
      () => Date.now() + clock.aheadMs,
    );
  let service = await serve({});
  onTestFinished(() => service.stop());
  const { url } = service;
  const provider = new Provider(url);
  /** It comes back on the same port. */
  async function restart(whileStopped = () => {}) {
    await service.stop();
    await whileStopped();
    service = await serve({ port: Number(new URL(url).port) });
    // The first call may go to a connection that the stop has closed.
    await expect.poll(() => provider.vaults(account)).toBeInstanceOf(Array);
  }
  /** Returns the folder with all of the vault's files, and with those fetched before. */
  async function fetchAll(vault) {
    const folder = join(readerDir, vault);
    mkdirSync(folder, { recursive: true });
    for (const { cid } of await provider.events(vault, { limit: 100 })) {
      const path = join(folder, `${cid}.parquet`);
      if (!existsSync(path)) writeFileSync(path, (await retrieve(cid, provider, account)).bytes);
    }
    return folder;
  }
  return { dir, url, clock, logger, provider, fetchAll, restart };
}

/** Both sides give each value as text, in the same form. */
export const rowComparer =
  (duck) =>
  async (query, table, folder, key = "id") => {
    const columns = await query(
      `select column_name as name, udt_name as type from information_schema.columns where table_name = '${table}' order by ordinal_position`,
    );
    const shown = (forms) =>
      columns.map(({ name, type }) => `(${(forms[type] ?? "%").replace("%", `"${name}"`)})::text as "${name}"`).join();
    const theirs = await query(
      `select ${shown({ bytea: "encode(%, 'hex')", timestamptz: "(extract(epoch from %) * 1000000)::bigint" })} from ${table}`,
    );
    const current = CURRENT.replace("casts/*", `${folder}/*`)
      .replace("partition by id", `partition by ${key}`)
      .replace(/;\s*$/, "");
    const ours = (
      await duck.runAndReadAll(
        `select ${shown({ bytea: "lower(hex(%))", timestamptz: "epoch_us(%)" })} from (${current})`,
      )
    ).getRowObjects();
    const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
    expect(sorted(ours), table).toEqual(sorted(theirs));
    return theirs.length;
  };
