import { type Context, createContext, type JSX } from "preact";
import { useContext } from "preact/hooks";

const TIME_UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["min", 60_000],
] as const;
const JUST_NOW_MS = 5000;
const RECENT_MS = 7 * 86_400_000;
const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "long" });

/** Formats a duration in its largest whole unit, such as "3 h". */
export function duration(ms: number): string {
  const [unit, unitMs] = TIME_UNITS.find(([, length]) => ms >= length) ?? ["s", 1000];
  return `${Math.floor(Math.max(ms, 0) / unitMs)} ${unit}`;
}

/** The hub's current time in Unix milliseconds. Ages are computed from it, because the browser's clock may be wrong. */
export const HubTime: Context<number | undefined> = createContext<number | undefined>(undefined);

export function Time({ unixMs }: { unixMs: number }): JSX.Element {
  const ageMs = (useContext(HubTime) ?? Date.now()) - unixMs;
  const date = new Date(unixMs);
  // A timestamp from the chain may be too large for a Date.
  if (Number.isNaN(date.getTime())) return <span>in the far future</span>;
  const span = duration(Math.abs(ageMs));
  const relative = Math.abs(ageMs) < JUST_NOW_MS ? "just now" : ageMs > 0 ? `${span} ago` : `in ${span}`;
  return (
    <time dateTime={date.toISOString()} title={MOMENT.format(date)}>
      {Math.abs(ageMs) < RECENT_MS ? relative : DAY.format(date)}
    </time>
  );
}
