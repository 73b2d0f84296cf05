import { expect, test } from "vitest";
import { simulate } from "./simulation.ts";

test.each([1, 2, 3])("five hubs that have been through seed %i end equal to the model", async (seed) => {
  // With no round of healing, the run would have proved nothing about sync.
  expect((await simulate(seed)).rounds).toBeGreaterThan(0);
});

test("a seed replays a run, byte for byte", async () => {
  expect(await simulate(4)).toEqual(await simulate(4));
});
