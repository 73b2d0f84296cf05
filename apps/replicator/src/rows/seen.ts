// The message hashes that the hub has listed for one chunk. They are kept in Postgres, as one fid may have millions.

import type { Scope } from "@lyman/indexer";
import type { Db } from "@lyman/sql/session";
import { type RawBuilder, sql } from "kysely";
import type { MessageRows } from "./message-rows.ts";
import { isLive } from "./statements.ts";
import type { TableName } from "./tables.ts";

export async function clearSeen(session: Db): Promise<void> {
  const create = sql`create temporary table if not exists lyman_seen (hash bytea primary key)`;
  await sql`${create}; truncate lyman_seen`.execute(session);
}

export async function recordSeen(session: Db, messages: readonly MessageRows[]): Promise<void> {
  const hashes = messages.map(({ hash }) => hash);
  await sql`insert into lyman_seen select unnest(${hashes}::bytea[]) on conflict do nothing`.execute(session);
}

/** A condition for the table's live rows in the scope that the hub has not listed. */
export function unseen(table: TableName, scope: Scope): RawBuilder<unknown> {
  return sql`${scope} and ${isLive(table)} and not exists (select from lyman_seen where hash = ${sql.id(table, "hash")})`;
}
