// Compares the tables with the hub, and changes neither.
import { noMeter, SetupError, Shutdown, type StartMeter, toHex } from "@lyman/common";
import { type Chunk, chunksOf, messagePages, readIdentities, type Selection } from "@lyman/indexer";
import type { FidList } from "@lyman/protocol";
import { connectHub, type HubAddress, type HubLink } from "@lyman/sdk/hub-link";
import { type Db, explained, inSession, oneRow, openPostgres, rowsOf } from "@lyman/sql/session";
import { type RawBuilder, sql } from "kysely";
import { chainEventRow, identityRows } from "./rows/identity-rows.ts";
import { derivedRowsIn, rowsOfMessage } from "./rows/message-rows.ts";
import { SCHEMA } from "./rows/schema.ts";
import { clearSeen, recordSeen, unseen } from "./rows/seen.ts";
import { asTable, chainEventIds, columnsOf, differ, distinct, preferIndexes, rowsNotIn } from "./rows/statements.ts";
import { DERIVED_TABLES, KEYS, type Row, type TableName } from "./rows/tables.ts";

/** Differences beyond this many are only counted. */
const MAX_LISTED = 1000;

export interface Difference {
  table: TableName;
  /** An "extra" row is live in Postgres, but absent from the hub. */
  kind: "missing" | "different" | "extra";
  fid: number;
  key: Row;
}

export interface Verdict {
  messages: number;
  count: number;
  differences: Difference[];
}

const rangesOf = (fids: FidList): string => `{${fids.map(({ first, last }) => `[${first},${last}]`).join()}}`;
const isByHash = (table: TableName): boolean => table === "messages" || DERIVED_TABLES.some((each) => each === table);
const shownKeyOf = (table: TableName): string[] =>
  isByHash(table) ? ["hash"] : KEYS[table].filter((column) => column !== "fid");

/** Gathers the differences of one chunk. */
class Comparison {
  readonly verdict: Verdict = { messages: 0, count: 0, differences: [] };
  readonly #session: Db;

  constructor(session: Db) {
    this.#session = session;
  }

  async expect(table: TableName, rows: readonly Row[]): Promise<void> {
    if (!rows[0]) return;
    const key = isByHash(table) ? ["hash"] : KEYS[table];
    await this.#note(
      table,
      "wanted",
      sql`case when stored.fid is null then 'missing' else 'different' end`,
      sql`
      ${asTable(table, isByHash(table) ? rows : distinct(table, rows))} wanted
      left join ${sql.table(table)} stored on (${columnsOf(key, "stored")}) = (${columnsOf(key, "wanted")})
      where ${differ(Object.keys(rows[0]), "stored", "wanted")}`,
    );
  }

  expectNone(table: TableName, condition: RawBuilder<unknown>): Promise<void> {
    return this.#note(table, table, sql`'extra'`, sql`${sql.table(table)} where ${condition}`);
  }

  async #note(table: TableName, alias: string, kind: RawBuilder<unknown>, source: RawBuilder<unknown>): Promise<void> {
    const found = await rowsOf(
      this.#session,
      sql<Row & Pick<Difference, "kind" | "fid"> & { total: number }>`
        select ${kind} as kind, ${columnsOf(["fid", ...shownKeyOf(table)], alias)}, count(*) over () as total from ${source} limit ${MAX_LISTED}`,
    );
    const differences = found.map(({ kind, fid, total: _, ...key }) => {
      const shown = Object.entries(key).map(([column, value]) => [
        column,
        value instanceof Uint8Array ? toHex(value) : value,
      ]);
      return { table, kind, fid, key: Object.fromEntries(shown) };
    });
    addTo(this.verdict, { messages: 0, count: found[0]?.total ?? 0, differences });
  }
}

function addTo(verdict: Verdict, { messages, count, differences }: Verdict): void {
  verdict.messages += messages;
  verdict.count += count;
  verdict.differences.push(...differences.slice(0, MAX_LISTED - verdict.differences.length));
}

async function compare(session: Db, hub: HubLink, { fids, scope }: Chunk): Promise<Verdict> {
  const comparison = new Comparison(session);
  const identities = await readIdentities(hub, fids);
  const ofChain: [TableName, Row[]] = ["chain_events", identities.events.map(chainEventRow)];
  for (const [table, rows] of [ofChain, ...identityRows(identities, await chainEventIds(session, scope))]) {
    await comparison.expect(table, rows);
    await comparison.expectNone(table, rowsNotIn(table, rows, scope));
  }

  await clearSeen(session);
  for await (const { messages } of messagePages(hub, fids, rowsOfMessage)) {
    comparison.verdict.messages += messages.length;
    await recordSeen(session, messages);
    const messageRows = messages.map(({ message }) => message);
    await comparison.expect("messages", messageRows);
    for (const table of DERIVED_TABLES) await comparison.expect(table, derivedRowsIn(messages, table));
  }
  for (const table of ["messages", ...DERIVED_TABLES] as const)
    await comparison.expectNone(table, unseen(table, scope));
  return comparison.verdict;
}

/** A row may merely lag behind a busy hub, so unless differences are many, a second pass must confirm each one. */
async function compareTwice(session: Db, hub: HubLink, chunk: Chunk): Promise<Verdict> {
  const first = await compare(session, hub, chunk);
  if (first.count === 0 || first.count > MAX_LISTED) return first;
  const second = await compare(session, hub, chunk);
  const again = new Set(second.differences.map((difference) => JSON.stringify(difference)));
  const differences = first.differences.filter((difference) => again.has(JSON.stringify(difference)));
  return { ...first, count: differences.length, differences };
}

async function checkWritable(session: Db): Promise<void> {
  const { isReadOnly } = await oneRow(
    session,
    sql<{ isReadOnly: boolean }>`select current_setting('transaction_read_only')::boolean as "isReadOnly"`,
  );
  if (isReadOnly) throw new SetupError("verify needs a temporary table, which a read-only session cannot make");
}

export async function verifyReplica(
  config: HubAddress & Selection & { postgresUrl: string },
  startMeter: StartMeter = noMeter,
): Promise<Verdict> {
  const shutdown = new Shutdown();
  const verdict: Verdict = { messages: 0, count: 0, differences: [] };
  try {
    const hub = await connectHub(config);
    shutdown.add(() => hub.close());
    const store = await openPostgres(config.postgresUrl, { ...SCHEMA, isReadOnly: true });
    shutdown.add(() => store.close());
    const meter = startMeter("comparing", "messages");
    shutdown.add(meter.end);
    await inSession(store, async (session) => {
      await checkWritable(session);
      await preferIndexes(session);
      for await (const chunk of chunksOf(hub, config, -1)) {
        // With an fid list, the rows of other fids are not compared.
        const scope = config.fids
          ? sql`${chunk.scope} and fid <@ ${rangesOf(config.fids)}::int8multirange`
          : chunk.scope;
        addTo(verdict, await compareTwice(session, hub, { ...chunk, scope }));
        meter.update(verdict.messages);
      }
    }).catch((error) => Promise.reject(explained(error, store.place)));
    return verdict;
  } finally {
    await shutdown.run();
  }
}
