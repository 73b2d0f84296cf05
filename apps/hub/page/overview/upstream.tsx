import { Badge, type BadgeProps } from "@lyman/ui/badge";
import { Card } from "@lyman/ui/card";
import { Time } from "@lyman/ui/time";
import type { JSX } from "preact";
import { count, counted } from "../format.ts";
import type { Mirror, Status } from "../hub/json.ts";
import { Fact } from "../parts/facts.tsx";

function stateOf({ isFailing, fidsLeft, currentAt }: Mirror, problems: Status["problems"]): BadgeProps {
  const has = (wanted: string): boolean => problems.some(({ code }) => code === wanted);
  if (isFailing) return { tone: "bad", word: "Cannot be read" };
  if (fidsLeft > 0) return { tone: "busy", word: `${counted(fidsLeft, "fid")} to go` };
  if (has("upstream_behind")) return { tone: "warn", word: "Halted or behind" };
  if (!currentAt) return { tone: "idle", word: "Starting" };
  return has("mirror_behind") ? { tone: "busy", word: "Catching up" } : { tone: "good", word: "Up to date" };
}

export function Upstream({ mirror, problems }: { mirror: Mirror; problems: Status["problems"] }): JSX.Element {
  return (
    <Card title="Upstream">
      <dl class="facts spread">
        <Fact name={mirror.upstream || "Unknown"}>
          <Badge {...stateOf(mirror, problems)} />
        </Fact>
        <Fact name="Last up to date">{mirror.currentAt ? <Time unixMs={mirror.currentAt} /> : "not yet"}</Fact>
        <Fact name="Records skipped">{count(mirror.refused)}</Fact>
      </dl>
    </Card>
  );
}
