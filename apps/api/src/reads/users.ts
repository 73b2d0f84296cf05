// Builds Neynar's User objects from the index.
import { unixSeconds } from "@lyman/common";
import { shortUserOf, userOf } from "../users.ts";
import { accountsOf, type IndexedAccount } from "./accounts.ts";
import type { Context } from "./context.ts";
import { linksBetween, viewersBlocks } from "./relations.ts";
import { scoresOf } from "./scores.ts";

/** Each method takes one of the fids that were loaded. */
export interface Users {
  account(fid: number): IndexedAccount;
  full(fid: number): object;
  short(fid: number): object;
}

export async function loadUsers(context: Context, wanted: Iterable<number>): Promise<Users> {
  const [{ queries, viewer, clock }, fids] = [context, [...new Set(wanted)]];
  const [account, scoreOf, follows, blocks] = await Promise.all([
    accountsOf(queries, fids),
    scoresOf(context, fids),
    viewer ? linksBetween(queries, "api_follows", viewer, fids) : undefined,
    viewersBlocks(context, fids),
  ]);
  const full = (fid: number): object => ({
    ...userOf(account(fid), unixSeconds(clock())),
    score: scoreOf(fid),
    experimental: { neynar_user_score: scoreOf(fid) },
    viewer_context: follows && {
      following: follows.to.has(fid),
      followed_by: follows.from.has(fid),
      blocking: blocks.to.has(fid),
      blocked_by: blocks.from.has(fid),
    },
  });
  return { account, full, short: (fid) => ({ ...shortUserOf(account(fid)), score: scoreOf(fid) }) };
}

/** Leaves out the fids that the hub lacks. */
export async function knownUsers(context: Context, fids: readonly number[]): Promise<object[]> {
  const users = await loadUsers(context, fids);
  return fids.filter((fid) => users.account(fid).isKnown).map(users.full);
}
