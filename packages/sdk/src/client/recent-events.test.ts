import { EVENT_IDS_PER_MS, encode, OpaqueHubEvent } from "@lyman/protocol";
import { expect, test } from "vitest";
import { RecentEvents } from "./recent-events.ts";

test("a change that happens again is not taken for a repeat, if the new log had no cause to repeat it", () => {
  const recent = new RecentEvents(10);
  const isRepeat = (type, ms) => {
    const id = ms * EVENT_IDS_PER_MS;
    return recent.isRepeat(encode(OpaqueHubEvent, { ...OpaqueHubEvent.decode(Buffer.of()), type, id }), id);
  };
  const [beforeRewind, repeated, neverRepeated] = [1, 2, 3];
  expect([isRepeat(beforeRewind, 95), isRepeat(repeated, 105), isRepeat(neverRepeated, 110)]).not.toContain(true);
  recent.changeLog(100 * EVENT_IDS_PER_MS);
  expect([isRepeat(repeated, 107), isRepeat(beforeRewind, 111), isRepeat(repeated, 112)]).toEqual([true, false, false]);
  expect(isRepeat(neverRepeated, 121)).toBe(false);
});
