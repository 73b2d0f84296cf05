// The API's tables, as the target of the indexer.
import { type Clock, unixSeconds } from "@lyman/common";
import type { Deleted, Position, Scope, Target } from "@lyman/indexer";
import { type Db, loadState, saveState } from "@lyman/sql/session";
import { sql } from "kysely";
import { type Fragment, Queries } from "../tables/queries.ts";
import { INDEX_SCHEMA, MESSAGE_TABLES, type MessageRow, type MessageTable } from "../tables/schema.ts";
import type { IndexEvent } from "./events.ts";
import type { Lease } from "./lease.ts";
import { type IndexedMessage, indexedMessage } from "./message-rows.ts";
import { writeMessages } from "./write-messages.ts";
import { writeUsers } from "./write-users.ts";

const POSITION = "position";
const DELETE_BATCH = 1000;
/** Every statement here looks up by key, but Postgres would scan a fast-growing table for lack of statistics. */
const PREFER_INDEXES = sql`set local enable_seqscan = off; set local enable_hashjoin = off;
  set local enable_mergejoin = off; set local jit = off`;
/** An instance that freezes within a transaction keeps the lease locked until Postgres ends that. */
const IDLE_TIMEOUT = sql`set local idle_in_transaction_session_timeout = '10s'`;

export interface TargetParts {
  queries: Queries;
  lease: Lease;
  clock: Clock;
  /** Called within the transaction that made the changes. */
  onEvents(tx: Queries, events: IndexEvent[]): Promise<void>;
  onCommit(): void;
}

type Unseen = Pick<MessageRow, "hash"> & { has_successor: boolean | number };

/** A user who unfollowed and followed again while the index was away still follows, so no webhook may say otherwise. */
function hasSuccessor(table: MessageTable): Fragment {
  if (table === "api_casts" || table === "api_traits") return sql`false`;
  const target = sql.raw(table === "api_likes" || table === "api_recasts" ? "target" : "target_fid");
  return sql`exists (select 1 from ${sql.id(table)} as other
    where other.fid = stored.fid and other.${target} = stored.${target} and other.hash <> stored.hash)`;
}

export function loadPosition({ db }: Queries): Promise<Position | undefined> {
  return loadState(db, INDEX_SCHEMA, POSITION);
}

export function indexTarget({ queries, lease, clock, onEvents, onCommit }: TargetParts): Target<IndexedMessage> {
  const within = (tx: Db): Queries => new Queries(tx, queries.isPostgres);
  const writeChanges: Target<IndexedMessage>["writeChanges"] = async (tx, changes) =>
    onEvents(within(tx), await writeMessages(within(tx), changes));

  async function deleteUnseen(tx: Db, scope: Scope): Promise<Deleted> {
    const deleted: Deleted = {};
    for (const table of MESSAGE_TABLES) {
      const unseen = sql<Unseen>`select hash, ${hasSuccessor(table)} as has_successor from ${sql.id(table)} as stored
        where ${scope} and not exists (select 1 from api_seen where api_seen.hash = stored.hash) limit ${DELETE_BATCH}`;
      for (let rows = await within(tx).all(unseen); rows.length > 0; rows = await within(tx).all(unseen)) {
        await writeChanges(
          tx,
          rows.map(({ hash, has_successor }) => ({
            rows: { hash, table },
            end: "deleted",
            isReplaced: !!has_successor,
          })),
        );
        deleted[table] = (deleted[table] ?? 0) + rows.length;
      }
    }
    await sql`delete from api_seen`.execute(tx);
    return deleted;
  }

  return {
    async transaction(work) {
      const result = await queries.db.transaction().execute(async (tx) => {
        if (queries.isPostgres) await sql`${PREFER_INDEXES}; ${IDLE_TIMEOUT}`.execute(tx);
        await lease.beat(within(tx));
        return work(tx);
      });
      onCommit();
      return result;
    },
    loadPosition: () => loadPosition(queries),
    savePosition: (tx, position) => saveState(tx, INDEX_SCHEMA, POSITION, position),

    // Rows land all over their indexes, so a larger batch shares more of its page writes.
    backfillBatchBytes: 2_500_000,
    rowsOf: indexedMessage,
    writeChanges,
    async writeIdentities(tx, identities, scope) {
      const { deleted, events } = await writeUsers(within(tx), identities, scope);
      await onEvents(within(tx), events);
      return { api_users: deleted };
    },

    async hasMessages(scope) {
      const tests = MESSAGE_TABLES.map(
        (table): Fragment => sql`exists (select 1 from ${sql.id(table)} where ${scope})`,
      );
      return !!(await queries.first(sql`select 1 as found where ${sql.join(tests, sql` or `)}`));
    },
    async clearSeen() {
      await this.transaction((tx) => sql`delete from api_seen`.execute(tx));
    },
    async recordSeen(tx, messages) {
      const rows = messages.flatMap(({ hash, table }) => (table ? { hash } : []));
      await within(tx).insert("api_seen", rows, sql`on conflict do nothing`);
    },
    deleteUnseen,

    async latestBlockTime() {
      const latest = sql<{
        time: number | null;
      }>`select max(chain_at) as time from api_users where chain_at <= ${unixSeconds(clock())}`;
      return (await queries.first(latest))?.time ?? 0;
    },
    async fidsWithChainEventsAfter(time) {
      return (await queries.all(sql<{ fid: number }>`select fid from api_users where chain_at > ${time}`)).map(
        ({ fid }) => fid,
      );
    },
  };
}
