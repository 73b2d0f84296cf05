import type { FastifyInstance } from "fastify";
import { addReadiness, type Dependencies } from "./readiness.ts";

/** A bounded queue's name → the number of items in it. */
export type QueueDepths = Record<string, number>;

export const RPC_CALLS_METRIC = {
  name: "lyman_rpc_calls_total",
  help: "Requests sent to each chain's RPCs, retries included",
  labelNames: ["chain", "method"],
};

interface Watched {
  dependencies?: Dependencies;
  /** The RPCs of the service's chain, which become a dependency too. */
  rpcs?: { chainId: number; calls: ReadonlyMap<string, number>; check(): Promise<void> };
}

/** Serves `/readyz`, and `/metrics` in Prometheus's text format. Calls `readDepths` for each scrape. */
export function addMetrics(app: FastifyInstance, readDepths: () => QueueDepths, watched: Watched = {}): void {
  const { dependencies, rpcs } = watched;
  const check = addReadiness(app, { ...dependencies, ...(rpcs && { chain: () => rpcs.check() }) });
  app.get("/metrics", async (_, reply) => {
    // Loaded by the first scrape, so that it adds nothing to a service's start-up time.
    const { Counter, Gauge, Registry } = (await import("prom-client")).default;
    const registry = new Registry();
    const registers = [registry];
    const gauge = (name: string, label: string, help: string, values: Record<string, number | boolean>): void => {
      const metric = new Gauge({ name, help, labelNames: [label], registers });
      for (const [key, value] of Object.entries(values)) metric.set({ [label]: key }, Number(value));
    };
    gauge("lyman_queue_depth", "queue", "Items that are waiting or in progress in each bounded queue", readDepths());
    gauge("lyman_connected", "dependency", "1 while the dependency answers", await check());
    if (rpcs) {
      const counter = new Counter({ ...RPC_CALLS_METRIC, registers });
      for (const [method, count] of rpcs.calls) counter.inc({ chain: rpcs.chainId, method }, count);
    }
    return reply.type(registry.contentType).send(await registry.metrics());
  });
}
