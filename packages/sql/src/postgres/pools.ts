import { messageOf } from "@lyman/common";
import pg from "pg";
import type { Targets } from "./targets.ts";

const MAX_CONNECTIONS = 10;

const ignore = (): void => {};

/** Whether the host itself is out of reach, so that another TLS mode would fare no better. */
const isUnreachable = (error: unknown): boolean =>
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E\w+UNREACH)$/.test(Object(error).code) || /timeout/.test(messageOf(error));

function withTlsRemedy(error: unknown): unknown {
  if (!/CERT|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(Object(error).code)) return error;
  const remedy = "add sslrootcert=<its authority's PEM file> to the URL, or use sslmode=require, which only encrypts";
  return new Error(`${messageOf(error)}; ${remedy}`, { cause: error });
}

/** A pool for each way to reach the database. The way that last worked is used until it fails. */
export class Pools {
  readonly #hosts: pg.Pool[][];
  readonly #sessionTest: string | undefined;
  readonly #tested = new WeakSet<pg.PoolClient>();
  #current: pg.Pool | undefined;

  constructor({ hosts, sessionTest }: Targets, shared: pg.PoolConfig) {
    // Connection errors would crash the process if unhandled. The next query reports the failure.
    const poolOf = (config: pg.ClientConfig): pg.Pool =>
      new pg.Pool({ ...shared, ...config, max: MAX_CONNECTIONS })
        .on("error", ignore)
        .on("connect", (client) => client.on("error", ignore));
    this.#hosts = hosts.map((configs) => configs.map(poolOf));
    this.#sessionTest = sessionTest;
  }

  async connect(): Promise<pg.PoolClient> {
    const current = this.#current;
    let failure: unknown;
    if (current) {
      try {
        return await this.#take(current);
      } catch (error) {
        // A pool whose connections are all in use has not failed.
        if (current.totalCount >= MAX_CONNECTIONS) throw error;
        failure = error;
      }
    }
    for (const pools of this.#hosts) {
      if (current && pools.includes(current) && isUnreachable(failure)) continue;
      for (const pool of pools.filter((each) => each !== current)) {
        try {
          const client = await this.#take(pool);
          this.#current = pool;
          return client;
        } catch (error) {
          // When both modes fail, the cause is seldom that the server refuses one of them.
          if (!failure || !/does not support SSL|no encryption/.test(messageOf(error))) failure = error;
          if (isUnreachable(error)) break;
        }
      }
    }
    throw withTlsRemedy(failure);
  }

  /** Runs `work` on a connection of its own, to the server that is in use. */
  async aside<T>(work: (client: pg.Client) => Promise<T>): Promise<T> {
    const options = this.#current?.options;
    // The pool hides the password from spreading, so the options are passed as they are.
    const client = new pg.Client(options).on("error", ignore);
    try {
      await client.connect();
      return await work(client);
    } finally {
      void client.end();
    }
  }

  async end(): Promise<void> {
    await Promise.all(this.#hosts.flat().map((pool) => pool.end()));
  }

  async #take(pool: pg.Pool): Promise<pg.PoolClient> {
    const client = await pool.connect();
    if (!this.#sessionTest || this.#tested.has(client)) return client;
    try {
      const { rows } = await client.query(`select ${this.#sessionTest} as fits`);
      if (!rows[0].fits) throw new Error("no server of the URL fits its target_session_attrs");
      this.#tested.add(client);
      return client;
    } catch (error) {
      client.release(true);
      throw error;
    }
  }
}
