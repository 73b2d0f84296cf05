// Applies a batch of changes to the message tables, and to everything that is derived from them.
import { type Change, netEffect } from "@lyman/indexer";
import { sql } from "kysely";
import { placeOf } from "../tables/places.ts";
import type { Queries } from "../tables/queries.ts";
import { type CastRow, MESSAGE_TABLES, type MessageRow, type MessageTable, type TraitRow } from "../tables/schema.ts";
import { listCasts, unlistCasts } from "./cast-lists.ts";
import { Counts } from "./counts.ts";
import type { IndexEvent } from "./events.ts";
import type { IndexedMessage } from "./message-rows.ts";
import { listUsers } from "./write-users.ts";

const SUBJECTS = { api_casts: "cast", api_likes: "reaction", api_recasts: "reaction", api_follows: "follow" } as const;

/** Inserts the rows that are not stored yet, and returns them. A row whose place is taken gets another. */
async function insertNew(queries: Queries, table: MessageTable, rows: MessageRow[]): Promise<MessageRow[]> {
  const inserted: MessageRow[] = [];
  for (let [pending, collisions] = [rows, 1]; pending.length > 0; collisions++) {
    const returned = await queries.insert<MessageRow>(table, pending, sql`on conflict do nothing returning hash`);
    const done = new Set(returned.map(({ hash }) => hash));
    inserted.push(...pending.filter(({ hash }) => done.has(hash)));
    const others = pending.flatMap(({ hash }) => (done.has(hash) ? [] : hash));
    for (const { hash } of await queries.among<MessageRow>(table, "hash", others)) done.add(hash);
    const tableIndex = MESSAGE_TABLES.indexOf(table);
    pending = pending
      .filter(({ hash }) => !done.has(hash))
      .map((row) => ({ ...row, place: placeOf(row.at, row.hash, tableIndex, collisions) }));
  }
  return inserted;
}

function eventOf(table: MessageTable, row: MessageRow, verb: "created" | "deleted"): IndexEvent[] {
  if (table === "api_traits" || table === "api_blocks") return [];
  return [{ type: `${SUBJECTS[table]}.${verb}`, row, isRecast: table === "api_recasts" } as IndexEvent];
}

/** Returns what really changed, in the hub's order. A change that the tables already show has no event. */
export async function writeMessages(
  queries: Queries,
  changes: readonly Change<IndexedMessage>[],
): Promise<IndexEvent[]> {
  const { merged, ended } = netEffect(changes);
  const [counts, touchedUsers] = [new Counts(), new Set<number>()];
  const written = { created: new Map<string, MessageRow>(), deleted: new Map<string, MessageRow>() };
  for (const table of MESSAGE_TABLES) {
    const newRows = merged.flatMap((message) => (message.table === table && message.row) || []);
    const endedHashes = ended.flatMap(({ rows: message }) => (message.table === table ? message.hash : []));
    const inserted = await insertNew(queries, table, newRows);
    const deleted = await queries.deleteAmong<MessageRow>(table, "hash", endedHashes, sql`returning *`);
    for (const row of inserted) {
      counts.note(table, row, 1);
      written.created.set(row.hash, row);
    }
    for (const row of deleted) {
      counts.note(table, row, -1);
      written.deleted.set(row.hash, row);
    }
    if (table === "api_casts") {
      await listCasts(queries, inserted as CastRow[]);
      await unlistCasts(queries, deleted as CastRow[]);
    }
    if (table !== "api_traits") continue;
    for (const { fid, kind } of [...inserted, ...deleted] as TraitRow[]) if (kind !== "key") touchedUsers.add(fid);
  }
  await counts.save(queries);
  await listUsers(queries, [...touchedUsers]);

  const events = changes.flatMap(({ rows: { hash, table }, end, isReplaced }) => {
    const verb = end ? "deleted" : "created";
    const row = written[verb].get(hash);
    written[verb].delete(hash);
    return table && row && !isReplaced ? eventOf(table, row, verb) : [];
  });
  return [...events, ...[...touchedUsers].map((fid): IndexEvent => ({ type: "user.updated", row: { fid } }))];
}
