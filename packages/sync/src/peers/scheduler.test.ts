import { ReconcileReply, ReconcileRequest } from "@lyman/protocol";
import { silentLogger } from "@lyman/testing/users";
import { expect, onTestFinished, test } from "vitest";
import { FARCASTER_NAMING } from "../farcaster.ts";
import { DownloadTracker } from "../reconcile/download-tracker.ts";
import { InboundSyncs } from "./inbound.ts";
import { PeerBook } from "./peer-book.ts";
import { SyncScheduler } from "./scheduler.ts";
import { peerStatus } from "./status.ts";

const NOTHING = { count: 0, hash: Buffer.alloc(0) };
const SOMETHING = { count: 1, hash: Buffer.of(1) };
const equal = async () => ReconcileReply.create({ root: NOTHING });

/** The context of an empty hub. */
function makeContext() {
  const time = { now: 1000 };
  const clock = () => time.now;
  const trie = { root: async () => NOTHING, node: async () => undefined, lacking: async (ids) => ids };
  const replica = { naming: FARCASTER_NAMING, trie };
  return { replica, tracker: new DownloadTracker(clock), book: new PeerBook(clock), clock, logger: silentLogger, time };
}

/** Each peer is a function that answers requests. */
function startScheduler(peers, inbound = { progressOf: () => 0 }) {
  const [context, calls] = [makeContext(), []];
  const peerOf = (name, signal) => ({ isTwoWay: true, ask: () => peers[name](signal), close() {} });
  const dial = (name, _, signal) => calls.push(name) && peerOf(name, signal);
  const addresses = new Map(Object.keys(peers).map((name) => [name, name]));
  const scheduler = new SyncScheduler({
    ...context,
    ownPeerId: "m",
    inbound,
    peers: () => addresses,
    dial,
    intervalMs: 1,
  });
  onTestFinished(() => scheduler.stop());
  for (const name of addresses.keys()) scheduler.syncSoon(name);
  expect(calls).toEqual([]);
  scheduler.start();
  const callsTo = (name) => calls.filter((called) => called === name).length;
  return { ...context, callsTo, statusOf: (name) => peerStatus(context, name, peerOf(name)) };
}

test("a silent peer holds up nobody", async () => {
  const silent = (signal) => new Promise((_, reject) => signal.addEventListener("abort", reject));
  const { callsTo } = startScheduler({ silent, equal });
  await expect.poll(() => callsTo("equal")).toBeGreaterThan(3);
  expect(callsTo("silent")).toBe(1);
});

test("a peer that is down is retried and keeps its score, and its status says what happened", async () => {
  let isDown = true;
  const { callsTo, statusOf } = startScheduler({ flaky: () => (isDown ? Promise.reject(new Error("down")) : equal()) });
  await expect.poll(() => callsTo("flaky")).toBeGreaterThan(2);
  const failure = { lastBadSync: 1000, lastFailure: "down", score: 0 };
  expect(await statusOf("flaky")).toMatchObject({
    ...failure,
    inSync: "unknown",
    isLastSyncComplete: false,
    lastMatch: -1,
  });
  isDown = false;
  await expect
    .poll(() => statusOf("flaky"))
    .toMatchObject({ ...failure, inSync: "true", isLastSyncComplete: true, lastMatch: 1000 });
});

test("a liar is banned, and for longer the second time", async () => {
  const { callsTo, book, time } = startScheduler({
    liar: async () => ReconcileReply.create({ root: SOMETHING }),
    equal,
  });
  const afterSomeRounds = async () => {
    const before = callsTo("equal");
    await expect.poll(() => callsTo("equal")).toBeGreaterThan(before + 30);
    return [callsTo("liar"), book.score("liar")];
  };
  expect(await afterSomeRounds()).toEqual([1, -30]);
  time.now += 66_000;
  expect(await afterSomeRounds()).toEqual([2, -49]);
  time.now += 66_000;
  expect(await afterSomeRounds()).toEqual([2, -38]);
});

test("when two hubs dial each other at once, the lower peer id does the work", async () => {
  const { callsTo } = startScheduler({ a: equal, z: equal }, { progressOf: () => 1 });
  await expect.poll(() => callsTo("z")).toBeGreaterThan(3);
  expect(callsTo("a")).toBe(0);
});

test("the higher peer id skips a turn that the peer's own sync has just taken, unless that showed no agreement", async () => {
  const { callsTo, book, clock } = startScheduler({ a: equal, b: equal, z: equal });
  const completed = { downloader: { lacking: 0, rejections: [], invalid: 0 }, caller: "peer", startedAt: clock() };
  const outcomes = { a: { isMatch: true }, b: { isMatch: false, agreedUpTo: 0 }, z: { isMatch: true } };
  // The scheduler consults the book before each turn, and finds that the peer has synced again.
  book.isBanned = (name) =>
    void book.completed(name, { theirRoot: NOTHING, theyLack: 0, ...outcomes[name] }, completed);
  await expect.poll(() => Math.min(callsTo("b"), callsTo("z"))).toBeGreaterThan(5);
  expect(callsTo("a")).toBe(1);
});

test("a peer that dials us has one sync at a time, is cut off if it stalls, and is rejected once banned", async () => {
  const context = makeContext();
  const inbound = new InboundSyncs(context, 50);
  async function call() {
    const ending = new AbortController();
    async function* startAndStall() {
      yield ReconcileRequest.create({ root: SOMETHING });
      await new Promise(() => {});
    }
    await inbound
      .answer("peer", startAndStall(), { signal: ending.signal, end: (reason) => ending.abort(reason) })
      .next();
    return ending.signal;
  }
  const [first, second] = [await call(), await call()];
  expect(first.reason.message).toMatch("started another");
  expect(inbound.count).toBe(1);
  await expect.poll(() => second.reason?.message).toMatch("sync stalled");
  expect(inbound.count).toBe(0);
  expect([context.book.score("peer"), inbound.progressOf("peer")]).toEqual([-5, 0]);
  context.book.penalise("peer", "fault");
  await expect(call()).rejects.toThrow("temporarily banned");
});

test("a peer that pushes what was not asked for is penalised, though it hangs up at once", async () => {
  const context = makeContext();
  const ending = new AbortController();
  const requests = [ReconcileRequest.create({ messages: [Buffer.of(1)] })];
  const call = { signal: ending.signal, end: (reason) => ending.abort(reason) };
  await new InboundSyncs(context).answer("peer", requests, call).next();
  ending.abort();
  expect(context.book.score("peer")).toBe(-30);
});
