import { HubStatus } from "@lyman/protocol";
import { expect, test } from "vitest";
import { whyIncomplete } from "./deletions.ts";

const SYNCED = { state: "in_sync", syncedAt: 1 };

test.each([
  [{}, false, undefined],
  [{ isReady: false, problems: [{ code: "chain_behind" }] }, true, "it is not ready (chain_behind)"],
  [{ problems: [{ code: "fnames_failing" }] }, false, "it cannot read the fname registry"],
  [{ peers: [{ state: "failing" }] }, false, "it has not yet synced with its peers"],
  [{ peers: [SYNCED, { state: "syncing" }] }, false, "it has not yet synced with its peers"],
  [{ peers: [SYNCED, { state: "failing" }, { state: "syncing", syncedAt: 1 }] }, false, undefined],
])("a hub with the status %j, forced: %s, is incomplete because: %s", (status, isForced, reason) => {
  expect(whyIncomplete(HubStatus.create({ isReady: true, ...status }), isForced)).toBe(reason);
});
