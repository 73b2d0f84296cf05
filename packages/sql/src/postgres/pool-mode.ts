import { SetupError, withTimeout } from "@lyman/common";
import type pg from "pg";
import type { Pools } from "./pools.ts";

/** Which of two clients asks next. The order is uneven, so that no rotation of a pool's connections can match it. */
const TURNS = [0, 1, 0, 0, 1, 1, 1, 0];
const WAIT_MS = 3000;

async function backendOf(client: pg.Client): Promise<number> {
  return (await client.query("select pg_backend_pid() as pid")).rows[0].pid;
}

/** A pool in transaction mode gives a client another server session after each query, or two clients the same one. */
async function sharesSessions(clients: readonly pg.Client[]): Promise<boolean> {
  const backends: number[] = [];
  for (const turn of TURNS) {
    // A pool in session mode that has no session left makes the client wait.
    const backend = await withTimeout(backendOf(clients[turn] as pg.Client), WAIT_MS).catch(() => undefined);
    if (backend === undefined) return false;
    if (backend !== (backends[turn] ?? backend) || backend === backends[1 - turn]) return true;
    backends[turn] = backend;
  }
  return false;
}

export function checkKeepsSessions(pools: Pools, place: string): Promise<void> {
  return pools.aside(async (first) => {
    // A pooler must make up the process id that it reports on connecting, so a true one shows that there is no pooler.
    if (Object(first).processID === (await withTimeout(backendOf(first), WAIT_MS))) return;
    if (!(await pools.aside((second) => sharesSessions([first, second])))) return;
    throw new SetupError(
      `${place} is behind a pool in transaction mode, in which locks do not hold: connect directly, or with pool_mode = session`,
    );
  });
}
