import { expect, test } from "vitest";
import { openTarget } from "./target.ts";

/** A hub whose status has one of the problems at each call, and then none. */
function hubWith(codes) {
  const problemOf = (code) => ({ code, isError: true, summary: `It has ${code}.`, remedy: "Fix it." });
  const getStatus = async () => ({ fids: 1, chains: [], problems: codes.splice(0, 1).map(problemOf) });
  return { address: "hub", client: { importMessages: async () => ({ refusals: [] }), getStatus } };
}

test("an import waits while the hub reads the chain, and names a hub that cannot store", async () => {
  const [codes, notices] = [["chain_behind", "chain_failing"], []];
  await openTarget(hubWith(codes), (text) => notices.push(text));
  expect([codes, notices]).toEqual([[], ["Waiting for hub. It has chain_behind."]]);
  await expect(openTarget(hubWith(["disk_full"]))).rejects.toThrow("It has disk_full. Fix it.");
});
