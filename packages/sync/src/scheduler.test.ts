import { silentLogger } from "@lyman/protocol/testing";
import { expect, onTestFinished, test } from "vitest";
import { SyncScheduler } from "./index.ts";

const NOTHING = { count: 0, hash: Buffer.alloc(0), children: [] };
const child = (byte) => ({ byte, count: 5000, hash: Buffer.of(1) });

/** Over an empty hub. Each peer is a function from a prefix to its node. */
function startScheduler(peers, options = {}) {
  const calls = [];
  const scheduler = new SyncScheduler({
    replica: { trie: { node: async () => undefined, has: () => false }, accept: async () => [] },
    peers: () => new Map(Object.keys(peers).map((name) => [name, name])),
    dial: (name, signal) => ({
      async node(prefix) {
        signal.throwIfAborted();
        calls.push(name);
        await new Promise(setImmediate);
        return peers[name](prefix, signal);
      },
      ids: async () => [],
      close: () => {},
    }),
    intervalMs: 3_600_000,
    clock: Date.now,
    logger: silentLogger,
    ...options,
  });
  onTestFinished(() => scheduler.stop());
  for (const name of Object.keys(peers)) scheduler.syncSoon(name);
  expect(calls).toEqual([]);
  scheduler.start();
  return { scheduler, callsTo: (name) => calls.filter((called) => called === name).length };
}

const differing = (prefix) => (prefix.length === 0 ? { ...child(0), children: [child(1)] } : NOTHING);

test("a silent peer holds up nobody", async () => {
  const silent = (_, signal) => new Promise((_resolve, reject) => signal.addEventListener("abort", reject));
  const { callsTo } = startScheduler({ silent, differing });
  // The root, then a walk of two nodes.
  await expect.poll(() => callsTo("differing")).toBe(3);
});

test("a walk that goes on and on yields its turn, and resumes", async () => {
  let now = 0;
  const vast = (prefix) => {
    now += 1000;
    return prefix.length < 30 ? { ...child(0), children: [child(1), child(2)] } : NOTHING;
  };
  const { callsTo, scheduler } = startScheduler({ vast, differing }, { clock: () => now });
  await expect.poll(() => callsTo("differing")).toBe(3);
  const before = callsTo("vast");
  await expect.poll(() => callsTo("vast")).toBeGreaterThan(before + 100);
  await scheduler.interrupt();
});

test("a peer is asked again after each interval, failure or not, and its last failure is kept", async () => {
  let isDown = true;
  const flaky = () => (isDown ? Promise.reject(new Error("down")) : NOTHING);
  const { callsTo, scheduler } = startScheduler({ flaky }, { intervalMs: 1, clock: () => 42 });
  await expect.poll(() => callsTo("flaky")).toBeGreaterThan(2);
  expect(await scheduler.status("flaky")).toMatchObject({ inSync: undefined });
  isDown = false;
  expect(await scheduler.status("flaky")).toMatchObject({ inSync: true, lastFailure: 42 });
});
