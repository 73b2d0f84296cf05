// The routes for supervisors, load balancers and Prometheus.
import type { HubProblem } from "@lyman/protocol";
import type { FastifyInstance } from "fastify";
import type { Monitor } from "../../monitor/monitor.ts";

export function addProbes(app: FastifyInstance, monitor: Monitor): void {
  function probe(path: string, failsIt: (problem: HubProblem) => boolean): void {
    app.get(path, (_, reply) => {
      const problems = monitor.errors().filter(failsIt);
      const ok = problems.length === 0;
      return reply
        .code(ok ? 200 : 503)
        .header("cache-control", "no-store")
        .send({ ok, problems });
    });
  }
  // A supervisor restarts a hub that fails this probe, so only a problem that a restart fixes counts.
  probe("/healthz", ({ code }) => code === "needs_restart");
  probe("/readyz", () => true);

  app.get("/metrics", async (_, reply) => reply.type(monitor.metrics.contentType).send(await monitor.renderMetrics()));
}
