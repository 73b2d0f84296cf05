import { NOBODY, RULES, stateIn } from "@lyman/testing/member-state-model";
import fc from "fast-check";
import { expect, test } from "vitest";
import { MEMBER_STATES, nextState, TRANSITIONS } from "./member-state.ts";

function attempt(state, event) {
  try {
    return nextState(1, state, event);
  } catch (error) {
    expect(error.status).toBeLessThan(500);
    return undefined;
  }
}

test("after any events, the machine agrees with the reference's rules", () => {
  const events = Object.keys(TRANSITIONS);
  const tried = new Set();
  const property = fc.property(fc.array(fc.constantFrom(...events), { minLength: 30, maxLength: 60 }), (history) => {
    let [user, state] = [NOBODY, "none"];
    for (const event of history) {
      tried.add(`${state} ${event}`);
      const [expected, next] = [RULES[event](user), attempt(state, event)];
      expect(next, `${event} when ${state}`).toBe(expected && stateIn(expected));
      [user, state] = [expected ?? user, next ?? state];
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  expect(tried.size).toBe(MEMBER_STATES.length * events.length);
});
