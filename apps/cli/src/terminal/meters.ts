// Progress meters: a bar on a terminal, and a periodic line elsewhere. Work that ends quickly shows no progress.
import { bytes, count, type Logger, type Meter, type StartMeter, timeSpan } from "@lyman/common";
import { hasStatusLine, showStatusLine } from "./status-line.ts";

const REDRAW_MS = 250;
const LINE_MS = 5000;
/** The rate is averaged over this many reports. */
const SAMPLES = 24;
const BAR_WIDTH = 12;

interface Reading {
  task: string;
  unit: string;
  done: number;
  total?: number;
  perSecond: number;
  secondsLeft?: number;
}

export function describeReading({ task, unit, done, total, perSecond, secondsLeft }: Reading, withBar = false): string {
  const amount = unit === "bytes" ? bytes : count;
  const filled = total ? Math.floor((done / total) * BAR_WIDTH) : 0;
  const bar = withBar && total ? ` ${"█".repeat(filled).padEnd(BAR_WIDTH, "░")}` : ":";
  const share = total ? ` ${Math.floor((done / total) * 100)}%,` : "";
  const left = secondsLeft === undefined ? "" : `, ${timeSpan(secondsLeft * 1000)} left`;
  return `${task}${bar}${share} ${amount(done)}${unit === "bytes" ? "" : ` ${unit}`}, ${amount(perSecond)}/s${left}`;
}

export function startMeterWith(
  { task, unit }: Pick<Reading, "task" | "unit">,
  everyMs: number,
  report: (reading: Reading) => void,
): Meter {
  let latest: Pick<Reading, "done" | "total"> = { done: 0 };
  // Work that is resumed does not start at 0, so the first update is the baseline.
  const samples: { done: number; atMs: number }[] = [];
  const timer = setInterval(() => {
    const now = { done: latest.done, atMs: performance.now() };
    const [oldest = now] = samples;
    if (samples.length > 0 && samples.push(now) > SAMPLES) samples.shift();
    const perSecond = ((now.done - oldest.done) * 1000) / (now.atMs - oldest.atMs || 1);
    const { done, total } = latest;
    const secondsLeft = total && perSecond > 0 ? Math.ceil((total - done) / perSecond) : undefined;
    report({ task, unit, done, total, perSecond: Math.round(perSecond), secondsLeft });
  }, everyMs).unref();
  return {
    update(done, total) {
      if (samples.length === 0) samples.push({ done, atMs: performance.now() });
      latest = { done, total: total === undefined ? undefined : Math.max(total, done) };
    },
    end: () => clearInterval(timer),
  };
}

const startBar: StartMeter = (task, unit) => {
  const meter = startMeterWith({ task, unit }, REDRAW_MS, (reading) => showStatusLine(describeReading(reading, true)));
  return {
    update: meter.update,
    end() {
      meter.end();
      showStatusLine("");
    },
  };
};

/** The meter for one-off commands, which writes to standard error. */
export const startMeter: StartMeter = (task, unit) =>
  hasStatusLine()
    ? startBar(task, unit)
    : startMeterWith({ task, unit }, LINE_MS, (reading) => console.error(describeReading(reading)));

/** One meter for tasks that run in turn. A task shows from its first update until it is done, or the next one begins. */
export function meterOfTasks(): { update(progress: Omit<Reading, "perSecond">): void; end(): void } {
  let current: { task: string; meter: Meter } | undefined;
  function end(): void {
    current?.meter.end();
    current = undefined;
  }
  return {
    update({ task, unit, done, total }) {
      if (current?.task !== task) end();
      current ??= { task, meter: startMeter(task, unit) };
      current.meter.update(done, total);
      if (done === total) end();
    },
    end,
  };
}

/** The meters for a daemon, which log their progress when they cannot draw a bar. */
export function hubMeters(logger: Logger, mayDrawBars: boolean): StartMeter {
  if (mayDrawBars && hasStatusLine()) return startBar;
  return (task, unit) => startMeterWith({ task, unit }, LINE_MS, ({ task: _, ...fields }) => logger.info(fields, task));
}
