import type { FastifyInstance } from "fastify";

/** A bounded queue's name → the number of items in it. */
export type QueueDepths = Record<string, number>;

/** Serves `/metrics` in Prometheus's text format. Calls `readDepths` for each scrape. */
export function addMetrics(app: FastifyInstance, readDepths: () => QueueDepths): void {
  app.get("/metrics", async (_, reply) => {
    // Loaded by the first scrape, so that it adds nothing to a service's start-up time.
    const { Gauge, Registry } = (await import("prom-client")).default;
    const registry = new Registry();
    const help = "Items that are waiting or in progress in each bounded queue";
    const gauge = new Gauge({ name: "lyman_queue_depth", help, labelNames: ["queue"], registers: [registry] });
    for (const [queue, depth] of Object.entries(readDepths())) gauge.set({ queue }, depth);
    return reply.type(registry.contentType).send(await registry.metrics());
  });
}
