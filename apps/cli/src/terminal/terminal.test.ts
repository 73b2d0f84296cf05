import { expect, onTestFinished, test, vi } from "vitest";
import { describeReading, startMeterWith } from "./meters.ts";
import { prettyLogLine } from "./pretty-log.ts";

test("a meter reports the rate and the time left, also of work that was resumed", () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const readings = [];
  const meter = startMeterWith({ task: "counting", unit: "entries" }, 1000, (reading) => readings.push(reading));
  meter.update(50_000, 200_000);
  meter.update(51_000, 200_000);
  vi.advanceTimersByTime(1000);
  meter.update(54_000, 200_000);
  vi.advanceTimersByTime(1000);
  meter.end();
  vi.advanceTimersByTime(1000);
  expect(readings.map((reading) => describeReading(reading))).toEqual([
    "counting: 25%, 51,000 entries, 1,000/s, 2m 29s left",
    "counting: 27%, 54,000 entries, 2,000/s, 1m 13s left",
  ]);
  expect(describeReading({ ...readings[1], unit: "bytes" }, true)).toBe(
    "counting ███░░░░░░░░░ 27%, 54.0 kB, 2.0 kB/s, 1m 13s left",
  );
});

test("no text in a log line can start another, or steer the terminal", () => {
  const line = {
    time: "2026-01-01T00:00:00Z",
    level: "warn",
    msg: "sync failed\n",
    port: 1,
    reason: "a\nb \x1b[2J\x9b\u202e",
    name: "\x1b",
  };
  expect(prettyLogLine(JSON.stringify(line), false).slice(9)).toBe(
    'WARN  sync failed\\u000a port=1 reason="a\\nb \\u001b[2J\\u009b\\u202e" name=\\u001b\n',
  );
});
