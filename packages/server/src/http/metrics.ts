import type { FastifyInstance } from "fastify";
import { addReadiness, type Dependencies } from "./readiness.ts";

/** A bounded queue's name → the number of items in it. */
export type QueueDepths = Record<string, number>;

export const RPC_CALLS_METRIC = {
  name: "lyman_rpc_calls_total",
  help: "Requests sent to each chain's RPCs, retries included",
  labelNames: ["chain", "method"],
};

/** A counter if its name ends in _total, and otherwise a gauge. */
export interface Metric {
  name: string;
  help: string;
  labelNames?: string[];
  samples: { labels?: Record<string, string | number>; value: number }[];
}

export interface Watched {
  dependencies?: Dependencies;
  /** The RPCs of the service's chain, which become a dependency too. */
  rpcs?: { chainId: number; calls: ReadonlyMap<string, number>; check(): Promise<void> };
  /** Reads the service's further metrics. */
  more?(): Metric[] | Promise<Metric[]>;
}

/** Serves `/metrics` in Prometheus's text format. Calls `read` for each scrape. */
export function serveMetrics(app: FastifyInstance, read: () => Metric[] | Promise<Metric[]>): void {
  app.get("/metrics", async (_, reply) => {
    // Loaded by the first scrape, so that it adds nothing to a service's start-up time.
    const { Counter, Gauge, Registry } = (await import("prom-client")).default;
    const registry = new Registry();
    for (const { samples, ...description } of await read()) {
      const options = { ...description, registers: [registry] };
      const metric = description.name.endsWith("_total") ? new Counter(options) : new Gauge(options);
      for (const { labels = {}, value } of samples) metric.inc(labels, value);
    }
    return reply.type(registry.contentType).send(await registry.metrics());
  });
}

function labelled(name: string, label: string, help: string, values: Record<string, number | boolean>): Metric {
  const samples = Object.entries(values).map(([key, value]) => ({ labels: { [label]: key }, value: Number(value) }));
  return { name, help, labelNames: [label], samples };
}

function callsOf({ chainId: chain, calls }: NonNullable<Watched["rpcs"]>): Metric {
  return { ...RPC_CALLS_METRIC, samples: [...calls].map(([method, value]) => ({ labels: { chain, method }, value })) };
}

/** Serves `/readyz`, and the metrics that every service has. */
export function addMetrics(app: FastifyInstance, readDepths: () => QueueDepths, watched: Watched = {}): void {
  const { dependencies, rpcs, more } = watched;
  const check = addReadiness(app, { ...dependencies, ...(rpcs && { chain: () => rpcs.check() }) });
  serveMetrics(app, async () => [
    labelled("lyman_queue_depth", "queue", "Items that are waiting or in progress in each bounded queue", readDepths()),
    labelled("lyman_connected", "dependency", "1 while the dependency answers", await check()),
    ...(rpcs ? [callsOf(rpcs)] : []),
    ...((await more?.()) ?? []),
  ]);
}
