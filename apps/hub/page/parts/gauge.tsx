import type { Tone } from "@lyman/ui/badge";
import type { JSX } from "preact";

/** A usage bar. Screen readers skip the bar, because the text beside it gives the same figures. */
export function Gauge({ used, limit, tone = "busy" }: { used: number; limit: number; tone?: Tone }): JSX.Element {
  return (
    <div class={`gauge ${tone}`} aria-hidden="true">
      {used > 0 && <div class="fill" style={{ width: `${Math.min(used / limit, 1) * 100}%` }} />}
    </div>
  );
}
