import fc from "fast-check";
import { expect, test } from "vitest";
import { mergeBars, rateTicks } from "./merge-bars.ts";

const stepMs = 5000;

test("the bars fit the window, leave no gap, and add up to what was merged", () => {
  const histories = fc.array(fc.nat(70_000), { maxLength: 720, size: "max" });
  const property = fc.property(histories, fc.nat(1000), (counts, dropped) => {
    const { windowMs, bars } = mergeBars({ counts, stepMs, endsAt: (dropped + counts.length) * stepMs }, 0);
    const spanMs = counts.length * stepMs;
    expect(windowMs).toBeGreaterThanOrEqual(spanMs);
    expect(windowMs).toBeLessThanOrEqual(Math.max(60_000, spanMs * 2.5));
    expect(bars.length).toBeLessThanOrEqual(61);
    expect([...bars.map(({ fromMs }) => fromMs), 0]).toEqual([spanMs, ...bars.map(({ toMs }) => toMs)]);
    const area = bars.reduce((sum, { fromMs, toMs, perSecond }) => sum + (perSecond * (fromMs - toMs)) / 1000, 0);
    expect(area).toBeCloseTo(
      counts.reduce((sum, count) => sum + count, 0),
      3,
    );
  });
  fc.assert(property, { seed: 1 });
});

test("a bar keeps its height as the hour moves on", () => {
  const counts = Array.from({ length: 721 }, (_, step) => step ** 2);
  const heightsAfter = (steps) =>
    mergeBars({ counts: counts.slice(steps - 720, steps), stepMs, endsAt: steps * stepMs }, 0).bars.map(
      (bar) => bar.perSecond,
    );
  expect(heightsAfter(721).slice(1, 60)).toEqual(heightsAfter(720).slice(1));
});

test.each([
  [0, [0, 0.5, 1]],
  [3.4, [0, 1, 2, 3, 4]],
  [41, [0, 20, 40, 60]],
  [14_000, [0, 5000, 10_000, 15_000]],
])("a peak of %d gets round ticks", (peak, ticks) => expect(rateTicks(peak)).toEqual(ticks));
