import { Card } from "@lyman/ui/card";
import { duration } from "@lyman/ui/time";
import type { JSX } from "preact";
import { compact, counted, rate } from "../format.ts";
import type { MergeHistory } from "../hub/json.ts";
import { mergeBars, rateTicks } from "./merge-bars.ts";

const QUARTERS = [0, 0.25, 0.5, 0.75, 1];
/** The share of each bar's slot that is left empty. */
const GAP = 0.18;
const NO_HISTORY: MergeHistory = { total: 0, stepMs: 1000, counts: [], endsAt: 0 };

// Lengths are percentages, so the chart fits any width while its text keeps its size.
const percent = (share: number): string => `${(share * 100).toFixed(3)}%`;

const ageLabel = (ms: number): string =>
  ms === 0 ? "now" : `−${ms % 60_000 ? `${ms / 1000} s` : `${ms / 60_000} min`}`;

interface MergeChartProps {
  history: MergeHistory | undefined;
  startedAt: number;
}

export function MergeChart({ history = NO_HISTORY, startedAt }: MergeChartProps): JSX.Element {
  const { windowMs, bars } = mergeBars(history, startedAt);
  const peak = Math.max(0, ...bars.map(({ perSecond }) => perSecond));
  const ticks = rateTicks(peak);
  const top = ticks.at(-1) ?? 1;
  const spanMs = bars[0]?.fromMs ?? 0;
  const unlived = 1 - spanMs / windowMs;
  const quiet = spanMs === 0 ? "The first reading is seconds away" : "Nothing merged in this time";
  const summary = peak === 0 ? quiet : `Over the last ${duration(spanMs)}, the peak was ${rate(peak)} a second`;

  return (
    <Card title="Messages merged per second" aside={`${counted(history.total, "message")} since the start`}>
      <div class="chart">
        <svg role="img" aria-label={summary}>
          {unlived > 0 && <rect class="unlived" width={percent(unlived)} height="100%" />}
          {ticks.map((tick) => (
            <g key={tick} class="rate-tick">
              <line x2="100%" y1={percent(1 - tick / top)} y2={percent(1 - tick / top)} />
              <text x={-8} y={percent(1 - tick / top)} dy="0.35em">
                {compact(tick)}
              </text>
            </g>
          ))}
          {QUARTERS.map((share) => (
            <text key={share} class="age-tick" x={percent(share)} y="100%" dy={18}>
              {ageLabel(windowMs * (1 - share))}
            </text>
          ))}
          {bars
            .filter(({ perSecond }) => perSecond > 0)
            .map(({ fromMs, toMs, perSecond }) => {
              const slot = (fromMs - toMs) / windowMs;
              // The minimum height keeps a bar of one message visible beside a bar of thousands.
              const height = Math.max(perSecond / top, 0.01);
              return (
                <rect
                  key={history.endsAt - fromMs}
                  class="bar"
                  x={percent(1 - fromMs / windowMs + (slot * GAP) / 2)}
                  y={percent(1 - height)}
                  width={percent(slot * (1 - GAP))}
                  height={percent(height)}
                  rx={1.5}
                >
                  <title>{`${rate(perSecond)} a second, from ${new Date(history.endsAt - fromMs).toLocaleTimeString()}`}</title>
                </rect>
              );
            })}
          {peak === 0 ? (
            <text class="remark" x="50%" y="27%">
              {quiet}
            </text>
          ) : (
            unlived >= 0.4 && (
              <text class="remark" x={percent(unlived / 2)} y="90%">
                before the start
              </text>
            )
          )}
        </svg>
      </div>
    </Card>
  );
}
