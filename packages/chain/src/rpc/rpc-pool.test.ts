import { silentLogger } from "@lyman/testing/users";
import { expect, test } from "vitest";
import { RpcPool } from "./rpc-pool.ts";

test("on an idle chain, a dead spare is tried ever more rarely and reported once", async () => {
  const [healthy, dead] = ["healthy", "dead"].map((host) => ({ host, chainId: async () => 10 }));
  const [warnings, tries] = [[], []];
  const pool = new RpcPool([healthy, dead], 10, { ...silentLogger, warn: ({ rpc }) => warnings.push(rpc) });
  for (let turn = 0; turn < 30; turn++) {
    pool.failOverFrom(healthy);
    await pool.use(async (rpc) => rpc === healthy || Promise.reject(tries.push(turn)));
  }
  expect([tries, warnings]).toEqual([[0, 4, 11, 24], ["dead"]]);
});
