import { withTimeout } from "@lyman/common";
import pg from "pg";
import type { Pools } from "./pools.ts";

/** After each such wait for a query, the server is probed. It has as long again to answer the probe. */
const PATIENCE_MS = 8000;

/** Tells a long query from a frozen server, whose kernel still acknowledges packets and so defeats TCP's keepalive. */
export class Watchdog {
  readonly #pools: Pools;
  readonly #patienceMs: number;
  #probing: Promise<void> | undefined;

  constructor(pools: Pools, patienceMs = PATIENCE_MS) {
    this.#pools = pools;
    this.#patienceMs = patienceMs;
  }

  /** Rejects if the server stops answering while the query waits. The caller must then discard the connection. */
  watch<T>(query: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setInterval(() => this.#probe().catch(fail), this.#patienceMs);
      function fail(error: unknown): void {
        clearInterval(timer);
        reject(error);
      }
      query.then(resolve, reject).finally(() => clearInterval(timer));
    });
  }

  #probe(): Promise<void> {
    this.#probing ??= this.#pools
      .aside((client) => withTimeout(client.query("select"), this.#patienceMs))
      .then(
        () => {},
        (cause) => {
          // A refusal, such as for too many connections, is an answer.
          if (!(cause instanceof pg.DatabaseError)) throw new Error("it has stopped answering", { cause });
        },
      )
      .finally(() => (this.#probing = undefined));
    return this.#probing;
  }
}
