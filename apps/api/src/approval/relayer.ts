import type { ContractCall, Contracts } from "@lyman/chain";
import { ApiError, type Clock, messageOf, UnavailableError } from "@lyman/common";
import type { Sql } from "@lyman/sql";
import type { LocalAccount } from "viem";
import type { Tables } from "../store/schema.ts";

/** Several times the gas that adding a key needs. Without a cap, a contract wallet could drain the relayer. */
const MAX_GAS = 1_500_000n;
const DAY_MS = 86_400_000;

interface RelayerOptions {
  account: LocalAccount;
  /** The most transactions that the relayer pays for, per fid and day. */
  limit: number;
  sql: Sql<Tables>;
  contracts: Contracts;
  clock: Clock;
}

/** Sends users' permits to the chain, and pays the gas. */
export class Relayer {
  readonly #options: RelayerOptions;

  constructor(options: RelayerOptions) {
    this.#options = options;
  }

  async send(fid: number, call: ContractCall): Promise<void> {
    const { account, limit, sql, contracts } = this.#options;
    if ((await this.#count(fid, 1)) > limit)
      throw new ApiError(429, `fid ${fid} has had ${limit} transactions paid for today, which is the limit`);
    // One transaction at a time, because each uses the account's next nonce.
    await sql
      .withLock("relayer", async () => {
        if (!(await contracts.send(account, call, MAX_GAS)))
          throw new ApiError(409, "another transaction has used the permit's nonce; sign a new one");
      })
      .catch(async (error) => {
        await this.#count(fid, -1);
        const isOutOfFunds = /insufficient funds/i.test(messageOf(error.cause));
        throw isOutOfFunds ? new UnavailableError("the relayer", `${account.address} is out of funds`) : error;
      });
  }

  async #count(fid: number, change: number): Promise<number> {
    const { sql, clock } = this.#options;
    const day = Math.floor(clock() / DAY_MS);
    const { count } = await sql.db
      .insertInto("signers_relays")
      .values({ fid, day, count: change })
      .onConflict((conflict) =>
        conflict.column("fid").doUpdateSet((eb) => ({
          day,
          count: eb
            .case()
            .when("signers_relays.day", "=", day)
            .then(eb("signers_relays.count", "+", change))
            .else(change)
            .end(),
        })),
      )
      .returning("count")
      .executeTakeFirstOrThrow();
    return count;
  }
}
