import { silentLogger } from "@lyman/testing/users";
import { expect, test } from "vitest";
import { HintQueue } from "./hint-queue.ts";

const LIMITS = {
  total: { burst: 6, refillMs: 1000 },
  perSource: { burst: 2, refillMs: 5000 },
  delayMs: 100,
  backoff: { firstMs: 10_000, maxMs: 40_000 },
};

function startQueue() {
  let now = 0;
  const queue = new HintQueue(silentLogger, LIMITS, () => now);
  const followed = [];
  return {
    followed,
    depth: () => queue.depth,
    /** A hint whose key starts with "true" brings something, once. */
    add(source, ...keys) {
      for (const key of keys) {
        const isTrue = key.startsWith("true");
        const isStillNeeded = () => !isTrue || !followed.includes(key);
        queue.add(source, { key, isStillNeeded, follow: async () => followed.push(key) && isTrue });
      }
    },
    after(ms) {
      now += ms;
      return queue.followDueHints();
    },
  };
}

const keys = (prefix, count) => Array.from({ length: count }, (_, n) => `${prefix} ${n}`);

test("an honest peer's hints are all followed at once, and each only once however many peers give it", async () => {
  const { add, after, followed, depth } = startQueue();
  for (const peer of ["a", "b"]) add(peer, ...keys("true", 300));
  await after(99);
  expect(followed).toEqual([]);
  expect(depth()).toBe(600);
  await after(1);
  expect(followed).toEqual(keys("true", 300));
  expect(depth()).toBe(0);
});

test("one liar spends its own budget, and leaves the rest to others", async () => {
  const { add, after, followed } = startQueue();
  add("liar", ...keys("false", 1000));
  await after(100);
  add("honest", "true");
  await after(100);
  expect(followed).toEqual(["false 0", "false 1", "true"]);
});

test("liars with ever new peer ids spend no more than the total budget, and do not keep out an honest peer", async () => {
  const { add, after, followed } = startQueue();
  for (let second = 0; second < 3000; second++) {
    for (const liar of keys(`liar ${second}`, 5)) add(liar, ...keys(liar, 3));
    add("honest", "true");
    await after(1000);
  }
  expect(followed).toContain("true");
  expect(followed.length).toBeLessThanOrEqual(1 + 6 + 3000);
});

test("a hint that finds nothing backs off, whichever peer sends it", async () => {
  const { add, after, followed } = startQueue();
  const seconds = [];
  for (let second = 1; second <= 120; second++) {
    add(`peer ${second}`, "false");
    await after(1000);
    if (followed.splice(0).length > 0) seconds.push(second);
  }
  expect(seconds).toEqual([1, 12, 33, 74, 115]);
});
