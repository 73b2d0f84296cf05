import { setMaxListeners } from "node:events";
import { setImmediate } from "node:timers/promises";
import { HubError } from "@lyman/protocol";
import { expect, test, vi } from "vitest";
import { Throttle } from "./throttle.ts";

const { signal } = new AbortController();
setMaxListeners(0, signal);
const limit = new HubError("unavailable", "slow down", { reason: "rate_limited" });

test("reads that hit one rate limit share a delay, and resume one at a time", async () => {
  const onLimited = vi.fn();
  const throttle = new Throttle(onLimited);
  const concurrency = [];
  let running = 0;
  async function call() {
    const isLimited = concurrency.push(++running) <= 32;
    await setImmediate();
    running--;
    if (isLimited) throw limit;
  }
  await Promise.all(Array.from({ length: 40 }, () => throttle.run(call, signal)));
  expect(onLimited.mock.calls).toEqual([[limit]]);
  expect(concurrency.slice(31, 34)).toEqual([32, 1, 1]);
  expect(concurrency).toHaveLength(72);
});

test.each([
  ["unavailable.network_failure", 3],
  ["not_found", 1],
])("a read that fails with %s gets %i attempts", async (errCode, attempts) => {
  const call = vi.fn(() => Promise.reject(new HubError(errCode, "failed")));
  await expect(new Throttle(() => {}).run(call, signal)).rejects.toMatchObject({ errCode });
  expect(call).toHaveBeenCalledTimes(attempts);
});

test("a callback that throws fails the read instead of retrying it", async () => {
  const throttle = new Throttle((rejection) => {
    throw rejection;
  });
  await expect(throttle.run(() => Promise.reject(limit), signal)).rejects.toBe(limit);
});
