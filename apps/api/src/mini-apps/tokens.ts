// The notification tokens that an app's users have granted it: one for each user and client.
import type { Clock } from "@lyman/common";
import { sql } from "kysely";
import { NOTHING, type Queries } from "../tables/queries.ts";

/** Times are in Unix milliseconds. */
export interface TokenRow {
  fid: number;
  client_fid: number;
  url: string;
  token: string;
  status: "enabled" | "disabled" | "invalid";
  created_at: number;
  updated_at: number;
}

type Holder = Pick<TokenRow, "fid" | "client_fid">;

export class NotificationTokens {
  readonly #queries: Queries;
  readonly #clock: Clock;

  constructor(queries: Queries, clock: Clock) {
    this.#queries = queries;
    this.#clock = clock;
  }

  enable(app: string, row: Holder & Pick<TokenRow, "url" | "token">): Promise<void> {
    const times = { created_at: this.#clock(), updated_at: this.#clock() };
    return this.#queries.upsert("api_notification_tokens", "app, fid, client_fid", [
      { app, ...row, status: "enabled", ...times },
    ]);
  }

  /** With a `token`, a newer one that has replaced it stays as it is. */
  async end(
    app: string,
    { fid, client_fid, token }: Holder & { token?: string },
    status: TokenRow["status"],
  ): Promise<void> {
    await this.#queries.all(sql`update api_notification_tokens set status = ${status}, updated_at = ${this.#clock()}
      where app = ${app} and fid = ${fid} and client_fid = ${client_fid} ${token ? sql`and token = ${token}` : NOTHING}`);
  }

  /** @param fids If empty, every user's. */
  page(app: string, fids: readonly number[], after: readonly number[], limit: number): Promise<TokenRow[]> {
    const ofFids = fids.length > 0 ? sql`and ${this.#queries.isIn(sql`fid`, fids)}` : NOTHING;
    return this.#queries.all(sql<TokenRow>`select * from api_notification_tokens
      where app = ${app} ${ofFids} and (fid, client_fid) > (${sql.join([...after])}) order by fid, client_fid limit ${limit}`);
  }
}
