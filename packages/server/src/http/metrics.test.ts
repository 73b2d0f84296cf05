import { fastify } from "fastify";
import { expect, test } from "vitest";
import { addMetrics } from "./metrics.ts";

test("each scrape reports the current depth of each queue", async () => {
  const [app, depths] = [fastify(), { first: 3, second: 0 }];
  addMetrics(app, () => depths);
  const { headers, body } = await app.inject("/metrics");
  expect(headers["content-type"]).toMatch(/^text\/plain; version=0\.0\.4/);
  expect(body.trim().split("\n").slice(1, 4)).toEqual([
    "# TYPE lyman_queue_depth gauge",
    'lyman_queue_depth{queue="first"} 3',
    'lyman_queue_depth{queue="second"} 0',
  ]);
  depths.first = 1;
  expect((await app.inject("/metrics")).body).toContain('lyman_queue_depth{queue="first"} 1\n');
});
