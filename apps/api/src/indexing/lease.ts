// Of the instances that share a database, only the one that holds the lease indexes and sends webhooks. The lease is a
// row and not a session's lock, so that it works behind a pooler. No two clocks are compared: the holder counts its
// heartbeats, and another instance takes over once it has seen that count stand still for long enough.
import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { UnavailableError } from "@lyman/common";
import { sql } from "kysely";
import type { Queries } from "../tables/queries.ts";

const HEARTBEAT_MS = 500;
const TAKEOVER_MS = 3000;

export class Lease {
  readonly #queries: Queries;
  readonly #holder = randomUUID();

  constructor(queries: Queries) {
    this.#queries = queries;
  }

  /**
   * Resolves once this instance holds the lease.
   * @param canWork Asked before a takeover, so that instances that are all equally stuck do not pass the lease around.
   */
  async acquire(canWork: () => Promise<boolean>, signal: AbortSignal): Promise<void> {
    for (let seen = { holder: "", beats: 0, at: 0 }; ; ) {
      const held = await this.#queries.first(
        sql<{ holder: string; beats: number }>`select holder, beats from api_lease`,
      );
      if (held?.holder === this.#holder) return;
      if (held && (held.holder !== seen.holder || held.beats !== seen.beats)) seen = { ...held, at: performance.now() };
      if (held && (performance.now() - seen.at < TAKEOVER_MS || !(await canWork()))) {
        await setTimeout(HEARTBEAT_MS, undefined, { signal });
        continue;
      }
      await this.#queries.all(sql`insert into api_lease values (1, ${this.#holder}, 0)
        on conflict (id) do update set holder = excluded.holder
        where api_lease.holder = ${seen.holder} and api_lease.beats = ${seen.beats}`);
    }
  }

  /**
   * Keeps the lease, and rejects when it is lost.
   * @param isWorking While this is false no heartbeat counts, so that an instance that can do the work takes over.
   */
  async keep(isWorking: () => boolean, signal: AbortSignal): Promise<never> {
    for (;;) {
      await setTimeout(HEARTBEAT_MS, undefined, { signal });
      await this.beat(this.#queries, Number(isWorking()));
    }
  }

  /** Rejects unless this instance holds the lease. In a transaction, no other can take it until the commit. */
  async beat(queries: Queries, beats = 1): Promise<void> {
    const held = await queries.first(
      sql`update api_lease set beats = beats + ${beats} where holder = ${this.#holder} returning id`,
    );
    if (!held) throw new UnavailableError("the indexer's lease", "another instance has taken over");
  }

  async release(): Promise<void> {
    await this.#queries.all(sql`delete from api_lease where holder = ${this.#holder}`);
  }
}
