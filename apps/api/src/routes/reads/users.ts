// The routes that find users.
import type { Contracts } from "@lyman/chain";
import { ApiError } from "@lyman/common";
import * as field from "@lyman/server/fields";
import { sql } from "kysely";
import * as z from "zod";
import { fidNamed } from "../../reads/accounts.ts";
import { pageOf } from "../../reads/paging.ts";
import { usersMatching } from "../../reads/search.ts";
import { knownUsers, loadUsers } from "../../reads/users.ts";
import type { TraitRow, UserRow } from "../../tables/schema.ts";
import { BY_CUSTODY, holderOf } from "../custody.ts";
import { listOf, paging, query, shortText } from "./fields.ts";
import { type ReadRoute, readRoute } from "./route.ts";

const ADDRESS_TYPES = ["custody_address", "verified_address"] as const;
const SOLANA_ADDRESS = /^[1-9A-HJ-NP-Za-km-z]{32,44}$/;

const address = field.custom("must be an Ethereum or a Solana address", (given) =>
  SOLANA_ADDRESS.test(String(given)) ? String(given) : field.address.safeParse(given).data,
);

const bulk = readRoute({
  path: "user/bulk",
  input: z.object({ fids: listOf(field.fid, 100) }),
  answer: async ({ fids }, context) => ({ users: await knownUsers(context, fids) }),
});

const byUsername = readRoute({
  path: "user/by_username",
  input: z.object({ username: shortText }),
  async answer({ username }, context) {
    const fid = await fidNamed(context.queries, username);
    const [user] = await knownUsers(context, fid ? [fid] : []);
    if (user) return { user };
    throw ApiError.ofField("username", "is not that of any user", 404);
  },
});

const byAddress = readRoute({
  path: "user/bulk-by-address",
  input: z.object({ addresses: listOf(address, 350), address_types: listOf(z.enum(ADDRESS_TYPES), 2).optional() }),
  async answer({ addresses, address_types: types = ADDRESS_TYPES }, context) {
    const { queries } = context;
    const asked = (type: (typeof ADDRESS_TYPES)[number]): string[] => (types.includes(type) ? addresses : []);
    const [holders, verifications] = await Promise.all([
      queries.among<UserRow>("api_users", "custody", asked("custody_address")),
      queries.among<TraitRow>("api_traits", "value", asked("verified_address"), sql`and kind = 'address' order by fid`),
    ]);
    const found = [...holders.map(({ fid, custody }) => ({ fid, value: custody })), ...verifications];
    if (found.length === 0) throw ApiError.ofField("addresses", "belong to no user", 404);
    const fidsOf = new Map<string, Set<number>>();
    for (const { fid, value } of found) fidsOf.set(value, (fidsOf.get(value) ?? new Set<number>()).add(fid));
    const users = await loadUsers(
      context,
      found.map(({ fid }) => fid),
    );
    return Object.fromEntries([...fidsOf].map(([value, fids]) => [value, [...fids].map(users.full)]));
  },
});

const search = readRoute({
  path: "user/search",
  input: z.object({ q: query, ...paging(5, 10) }),
  async answer({ q, ...request }, context) {
    const { items, next } = await pageOf(await usersMatching(context, q), request);
    return { result: { users: await knownUsers(context, items), next } };
  },
});

export function userByCustody(contracts: Contracts): ReadRoute {
  return readRoute({
    path: "user/custody-address",
    input: BY_CUSTODY,
    async answer({ custody_address }, context) {
      const fid = await holderOf(contracts, custody_address);
      return { user: { ...(await loadUsers(context, [fid])).full(fid), custody_address } };
    },
  });
}

export const USER_ROUTES = [bulk, byUsername, byAddress, search];
