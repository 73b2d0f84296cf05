// Writes users, and the tables by which they are found.
import type { Identities, Scope } from "@lyman/indexer";
import { UserDataType } from "@lyman/protocol";
import { sql } from "kysely";
import { accountsOf } from "../reads/accounts.ts";
import type { Queries } from "../tables/queries.ts";
import type { UserRow } from "../tables/schema.ts";
import { prefixesIn } from "../tables/words.ts";
import { fieldOf } from "../users.ts";
import type { IndexEvent } from "./events.ts";
import { userRows } from "./user-rows.ts";

/** Rewrites the names and the search words of these fids. */
export async function listUsers(queries: Queries, fids: readonly number[]): Promise<void> {
  const accounts = fids.toSorted((a, b) => a - b).map(await accountsOf(queries, fids));
  const known = accounts.filter(({ isKnown }) => isKnown);
  const nameRows = known.flatMap(({ fid, names }) => [...new Set(names)].map((name) => ({ fid, name })));
  const wordRows = known.map((account) => {
    const names = [...account.names, fieldOf(account, UserDataType.DISPLAY) ?? ""];
    return { rowid: account.fid, words: prefixesIn(names.join(" ")).join(" ") };
  });
  await queries.deleteAmong("api_names", "fid", fids);
  await queries.deleteAmong("api_user_words", "rowid", fids);
  await queries.insert("api_names", nameRows);
  await queries.insert("api_user_words", wordRows);
}

/** What a User object shows of a row. A new key or more storage changes none of it. */
const shownOf = ({ custody, identity }: UserRow): string =>
  JSON.stringify({ ...JSON.parse(identity), custody, apps: undefined });

export async function writeUsers(
  queries: Queries,
  identities: Identities,
  scope: Scope,
): Promise<{ deleted: number; events: IndexEvent[] }> {
  const stored = new Map(
    (await queries.all(sql<UserRow>`select * from api_users where ${scope}`)).map((row) => [row.fid, row]),
  );
  const [changed, events]: [UserRow[], IndexEvent[]] = [[], []];
  for (const row of userRows(identities)) {
    const { fid } = row;
    const former = stored.get(fid);
    stored.delete(fid);
    if (JSON.stringify(former) !== JSON.stringify(row)) changed.push(row);
    if (!former) events.push({ type: "user.created", row: { fid } });
    else if (shownOf(former) !== shownOf(row)) events.push({ type: "user.updated", row: { fid } });
  }
  const gone = [...stored.keys()];
  await queries.upsert("api_users", "fid", changed);
  await queries.deleteAmong("api_users", "fid", gone);
  await listUsers(queries, [...changed.map(({ fid }) => fid), ...gone]);
  return { deleted: gone.length, events };
}
