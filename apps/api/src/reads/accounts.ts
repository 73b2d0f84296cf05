// Reads accounts from the index.
import type { Hex } from "@lyman/common";
import { keyText } from "@lyman/sql";
import { sql } from "kysely";
import type { Queries } from "../tables/queries.ts";
import type { Identity, TraitRow, UserRow } from "../tables/schema.ts";
import type { Account } from "../users.ts";

export interface IndexedAccount extends Account, Pick<Identity, "apps"> {
  /** False for an fid that the hub lacks, which a message can still follow or mention. */
  isKnown: boolean;
}

const NO_ADDRESS: Hex = `0x${"0".repeat(40)}`;

function accountOf(fid: number, user: UserRow | undefined): IndexedAccount {
  const identity: Identity = user
    ? JSON.parse(user.identity)
    : { registeredAt: 0, names: [], authAddresses: [], apps: {} };
  const empty = { data: new Map(), addresses: [], followers: 0, following: 0 };
  return { fid, isKnown: !!user, custody: user?.custody ?? NO_ADDRESS, ...identity, ...empty };
}

function addTrait(account: IndexedAccount, { kind, value }: TraitRow): void {
  if (kind === "address") account.addresses.push(value);
  else if (kind === "key") Object.assign(account.apps, JSON.parse(value));
  else account.data.set(Number(kind), value);
}

/** Returns a look-up that has an account for each of these fids. */
export async function accountsOf(queries: Queries, fids: Iterable<number>): Promise<(fid: number) => IndexedAccount> {
  const wanted = new Set(fids);
  const [users, traits, counts] = await Promise.all([
    queries.among<UserRow>("api_users", "fid", wanted),
    queries.among<TraitRow>("api_traits", "fid", wanted),
    queries.among<Pick<Account, "fid" | "followers" | "following">>("api_follow_counts", "fid", wanted),
  ]);
  const accounts = new Map(users.map((user) => [user.fid, accountOf(user.fid, user)]));
  function accountAt(fid: number): IndexedAccount {
    const account = accounts.get(fid) ?? accountOf(fid, undefined);
    accounts.set(fid, account);
    return account;
  }
  for (const trait of traits.sort((a, b) => a.place - b.place)) addTrait(accountAt(trait.fid), trait);
  for (const count of counts) Object.assign(accountAt(count.fid), count);
  return accountAt;
}

/** Takes a name in any case, with or without its @. "!3" is the username of fid 3 if that has none. */
export async function fidNamed(queries: Queries, given: string): Promise<number | undefined> {
  const name = keyText(given.replace(/^@/, "").toLowerCase());
  if (/^!\d{1,10}$/.test(name)) return Number(name.slice(1));
  return (await queries.first(sql<{ fid: number }>`select fid from api_names where name = ${name}`))?.fid;
}
