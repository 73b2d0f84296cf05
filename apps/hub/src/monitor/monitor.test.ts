import { invalid } from "@lyman/protocol";
import { expect, test } from "vitest";
import { Activity } from "./activity.ts";
import { findProblems } from "./problems.ts";

const MINUTE = 60_000;

test("merges are counted in whole steps, of which the last hour's are kept", () => {
  let now = 1000;
  const activity = new Activity(() => now);
  activity.record("client", [{}, {}, invalid("no")]);
  expect(activity.history()).toMatchObject({ total: 2, counts: [] });
  now += 11_000;
  activity.record("sync", [{}]);
  now += 4000;
  expect(activity.history()).toEqual({ total: 3, stepMs: 5000, counts: [2, 0, 1], endsAt: 16_000 });
  expect(Object.fromEntries(activity.outcomes.get("client"))).toEqual({
    merged: 2,
    "bad_request.validation_failure": 1,
  });

  activity.record("gossip", [{}]);
  now += 60 * MINUTE;
  expect(activity.history().counts).toEqual([1, ...Array(719).fill(0)]);
  now += 1000 * MINUTE;
  expect(activity.history().counts).toEqual(Array(720).fill(0));
});

const now = 100 * MINUTE;
const chain = (fields) => ({ chains: [{ chainId: 10, lagBlocks: 0, currentAt: now, advancedAt: now, ...fields }] });
const peer = (fields) => ({ peers: [{ state: "in_sync", syncedAt: now, ...fields }] });

test.each([
  [{}, []],
  [chain({ currentAt: 0, lagBlocks: 9 }), ["error chain_behind"]],
  [chain({ currentAt: 0, isFailing: true }), ["error chain_failing"]],
  [chain({ currentAt: now - MINUTE, isFailing: true }), ["warning chain_failing"]],
  [chain({ currentAt: now - 6 * MINUTE, isFailing: true }), ["error chain_failing"]],
  [chain({ advancedAt: now - 6 * MINUTE }), ["warning chain_stalled"]],
  [chain({ advancedAt: now - 6 * MINUTE, isLocal: true }), []],
  [{ ...chain({ clockAheadMs: -MINUTE }), writes: "rejected" }, ["error disk_full", "warning clock_wrong"]],
  [chain({ isFailing: true, isOtherChain: true }), ["error chain_wrong"]],
  [chain({ currentAt: 0, isNodeBehind: true }), ["error rpc_behind"]],
  [chain({ currentAt: now - MINUTE, isNodeBehind: true }), ["warning rpc_behind"]],
  [chain({ isNodeBehind: true }), []],
  [{ isDatabaseDamaged: true, writes: "needs restart" }, ["error database_damaged"]],
  [chain({ missing: "fid 7", isMissingConfirmed: true }), ["error chain_incomplete"]],
  [chain({ missing: "fid 7" }), ["warning chain_gap"]],
  [{ hasVerifierDisagreed: true }, ["warning verifier_disagreed"]],
  [{ areFnamesFailing: true }, ["warning fnames_failing"]],
  [{ writes: "needs restart" }, ["error needs_restart"]],
  [{ disk: { freeBytes: 1e8, totalBytes: 1e12 } }, ["warning disk_low"]],
  [{ disk: { freeBytes: 0, totalBytes: 0 } }, []],
  [{ peers: [] }, ["warning no_peers"]],
  [{ peers: [], startedAt: now }, []],
  [{ peers: [], expectsPeers: false }, []],
  [peer({ state: "apart", apartSince: now }), []],
  [peer({ state: "apart", apartSince: now - MINUTE }), ["warning peers_apart"]],
  [peer({ state: "failing", syncedAt: now - MINUTE }), ["warning sync_failing"]],
])("%j means %j", (symptoms, expected) => {
  const healthy = {
    now,
    startedAt: 0,
    writes: "working",
    disk: { freeBytes: 1e10, totalBytes: 1e12 },
    expectsPeers: true,
    ...chain(),
    ...peer(),
  };
  const problems = findProblems({ ...healthy, ...symptoms });
  expect(problems.map(({ isError, code }) => `${isError ? "error" : "warning"} ${code}`)).toEqual(expected);
});
