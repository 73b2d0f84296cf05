import { HubEventType, messageSyncId, SetId } from "@lyman/protocol";
import { alice, countEvents, eventsOf, merge, range, timesIn, withAlice } from "@lyman/testing/storage-helpers";
import { describe, expect, test } from "vitest";

describe("link compact state", () => {
  test("rejects what it would have deleted, with Hubble's codes, and can be fetched by sync id", () =>
    withAlice(async (storage) => {
      const state = alice.compactLinks(10, [2]);
      await merge(storage, state);
      const links = [
        alice.link(9, 2),
        alice.link(9, 3),
        alice.unlink(9, 4),
        alice.link(10, 5),
        alice.link(9, 3, "block"),
      ];
      expect(await merge(storage, ...links)).toEqual(["ok", "conflict", "prunable", "ok", "ok"]);
      expect(storage.messages.bySyncId(messageSyncId(state))).toEqual(state.bytes);
      expect(storage.messages.linkCompactStates(1, {}).items).toEqual([state.bytes]);
    }));

  test("an fid keeps the latest 64", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(70).map((time) => alice.compactLinks(time, [], `t${time}`)));
      expect(timesIn(storage, SetId.LinkCompactStates)).toEqual(range(64, 7));
    }));

  test("reports every deletion, though no single event lists more than 500", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(505).map((fid) => alice.link(1, fid)), alice.compactLinks(2, []));
      const merges = eventsOf(storage).filter((event) => event.mergeMessageBody);
      expect(merges.at(-1).mergeMessageBody.deletedMessages).toHaveLength(500);
      expect(countEvents(storage, HubEventType.PRUNE_MESSAGE)).toBe(5);
    }, 10));
});
