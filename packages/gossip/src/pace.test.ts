import { expect, test } from "vitest";
import { Pace } from "./pace.ts";

/** A pace that has counted so many messages in each second, and stands `offsetMs` into the next. */
function after(countsBySecond, offsetMs = 0) {
  let nowMs = 1_000_000;
  const pace = new Pace(() => nowMs);
  for (const count of countsBySecond) {
    pace.count(count);
    nowMs += 1000;
  }
  nowMs += offsetMs;
  return pace;
}

test("a trickle, a single burst and a network that has gone quiet all keep the short delay", () => {
  const paces = [after([]), after([50, 50, 50]), after([0, 5000]), after([100, 100, 5]), after([100, 100], 1000)];
  expect(paces.map((pace) => pace.delayMs())).toEqual([10, 10, 10, 10, 10]);
});

test("busy hubs wait for the same moments, and a timer that fires early does not send twice", () => {
  expect([0, 30, 150, 199].map((offsetMs) => after([100, 100], offsetMs).delayMs())).toEqual([200, 170, 50, 201]);
});
