// The webhooks that apps have registered.
import { randomBytes, randomUUID } from "node:crypto";
import { ApiError, type Clock } from "@lyman/common";
import type { Sql } from "@lyman/sql";
import { sql } from "kysely";
import { Queries } from "../tables/queries.ts";

/** Every event is tested against every webhook, so their number is bounded. */
const MAX_PER_APP = 100;

/** Times are in Unix milliseconds. */
export interface WebhookRow {
  id: string;
  app: string;
  title: string;
  url: string;
  secret: string;
  /** A Subscription as JSON. */
  filters: string;
  active: number;
  /** Rises with each change, so that an instance can keep the compiled filters. */
  version: number;
  created_at: number;
  updated_at: number;
}

type Definition = Pick<WebhookRow, "title" | "url" | "filters">;

function own(row: WebhookRow | undefined): WebhookRow {
  if (row) return row;
  // Another app's webhook gets the same 404 as one that does not exist.
  throw ApiError.ofField("webhook_id", "is not a webhook of this app", 404);
}

export class Webhooks {
  readonly #store: Sql<unknown>;
  readonly #queries: Queries;
  readonly #clock: Clock;

  constructor(store: Sql<unknown>, clock: Clock) {
    this.#store = store;
    this.#queries = new Queries(store.db, store.isPostgres);
    this.#clock = clock;
  }

  list(app: string): Promise<WebhookRow[]> {
    return this.#queries.all(sql<WebhookRow>`select * from api_webhooks where app = ${app} order by created_at, id`);
  }

  async get(app: string, id: string): Promise<WebhookRow> {
    return own(
      await this.#queries.first(sql<WebhookRow>`select * from api_webhooks where app = ${app} and id = ${id}`),
    );
  }

  create(app: string, definition: Definition & Partial<Pick<WebhookRow, "id" | "secret">>): Promise<WebhookRow> {
    const now = this.#clock();
    const generated = { id: randomUUID(), secret: randomBytes(24).toString("hex") };
    const row = { ...generated, ...definition, app, active: 1, version: 1, created_at: now, updated_at: now };
    return this.#exclusively(async (tx) => {
      if ((await tx.all(sql`select id from api_webhooks where app = ${app}`)).length >= MAX_PER_APP)
        throw new ApiError(400, `this app has ${MAX_PER_APP} webhooks, which is the limit`);
      await tx.insert("api_webhooks", [row]);
      return row;
    });
  }

  async update(
    app: string,
    id: string,
    changes: Partial<Definition & Pick<WebhookRow, "active">>,
  ): Promise<WebhookRow> {
    const columns = Object.entries({ ...changes, updated_at: this.#clock() }).filter(
      ([, value]) => value !== undefined,
    );
    const updates = sql.join(columns.map(([column, value]) => sql`${sql.id(column)} = ${value}`));
    return own(
      await this.#queries.first(
        sql<WebhookRow>`update api_webhooks set ${updates}, version = version + 1 where app = ${app} and id = ${id} returning *`,
      ),
    );
  }

  /** Also deletes the deliveries that wait for it. */
  delete(app: string, id: string): Promise<WebhookRow> {
    return this.#exclusively(async (tx) => {
      const row = own(
        await tx.first(sql<WebhookRow>`delete from api_webhooks where app = ${app} and id = ${id} returning *`),
      );
      await tx.deleteAmong("api_deliveries", "webhook", [id]);
      return row;
    });
  }

  #exclusively<T>(work: (tx: Queries) => Promise<T>): Promise<T> {
    return this.#store.exclusively("webhooks", (tx) => work(new Queries(tx, this.#store.isPostgres)));
  }
}
