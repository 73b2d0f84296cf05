// The arithmetic of the merge chart.
import type { MergeHistory } from "../hub/json.ts";

/** Each window divides into four round intervals, for the ticks of the time axis. */
const WINDOW_MINUTES = [1, 2, 4, 8, 12, 20, 40, 60];
const MAX_BARS = 60;

interface Bar {
  /** How long ago the bar began and ended. */
  fromMs: number;
  toMs: number;
  perSecond: number;
}

export function perSecond(counts: readonly number[], stepMs: number): number {
  return (counts.reduce((sum, count) => sum + count, 0) * 1000) / (counts.length * stepMs);
}

/** Picks the shortest time window that holds the whole history, so that a new hub's bars still fill the chart. */
export function mergeBars(history: MergeHistory, startedAt: number): { windowMs: number; bars: Bar[] } {
  const { counts, stepMs, endsAt } = history;
  const spanMs = counts.length * stepMs;
  const windowMs = WINDOW_MINUTES.map((minutes) => minutes * 60_000).find((ms) => ms >= spanMs) ?? spanMs;
  const stepsPerBar = Math.ceil(windowMs / stepMs / MAX_BARS);
  // Bar edges are aligned to the hub's start time, so that a bar keeps its height as the chart scrolls left.
  const stepsDropped = Math.round((endsAt - startedAt - spanMs) / stepMs);
  const bars: Bar[] = [];
  for (let edge = -(stepsDropped % stepsPerBar); edge < counts.length; edge += stepsPerBar) {
    const [from, to] = [Math.max(edge, 0), Math.min(edge + stepsPerBar, counts.length)];
    bars.push({
      fromMs: spanMs - from * stepMs,
      toMs: spanMs - to * stepMs,
      perSecond: perSecond(counts.slice(from, to), stepMs),
    });
  }
  return { windowMs, bars };
}

/** Returns up to five round values for the rate axis, from 0 to at least the peak. */
export function rateTicks(peak: number): number[] {
  const top = Math.max(peak, 1);
  const magnitude = 10 ** Math.floor(Math.log10(top / 4));
  const step = magnitude * ([1, 2, 5].find((factor) => factor * magnitude * 4 >= top) ?? 10);
  return Array.from({ length: Math.ceil(top / step) + 1 }, (_, index) => index * step);
}
