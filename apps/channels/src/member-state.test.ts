import { NOBODY, RULES, standingIn } from "@lyman/testing/member-state-model";
import fc from "fast-check";
import { expect, test } from "vitest";
import { nextStanding, STANDINGS, TRANSITIONS } from "./member-state.ts";

function attempt(standing, event) {
  try {
    return nextStanding(1, standing, event);
  } catch (refusal) {
    expect(refusal.status).toBeLessThan(500);
    return undefined;
  }
}

test("after any events, the machine agrees with the reference's rules", () => {
  const events = Object.keys(TRANSITIONS);
  const tried = new Set();
  const property = fc.property(fc.array(fc.constantFrom(...events), { minLength: 30, maxLength: 60 }), (history) => {
    let [user, standing] = [NOBODY, "none"];
    for (const event of history) {
      tried.add(`${standing} ${event}`);
      const [expected, next] = [RULES[event](user), attempt(standing, event)];
      expect(next, `${event} when ${standing}`).toBe(expected && standingIn(expected));
      [user, standing] = [expected ?? user, next ?? standing];
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  expect(tried.size).toBe(STANDINGS.length * events.length);
});
