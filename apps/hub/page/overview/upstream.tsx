import type { JSX } from "preact";
import { count, counted } from "../format.ts";
import type { Mirror } from "../hub/json.ts";
import { Badge, type BadgeProps } from "../parts/badge.tsx";
import { Card } from "../parts/card.tsx";
import { Fact } from "../parts/facts.tsx";
import { Time } from "../parts/time.tsx";

function stateOf({ isFailing, fidsLeft, currentAt }: Mirror): BadgeProps {
  if (isFailing) return { tone: "bad", word: "Cannot be read" };
  if (fidsLeft > 0) return { tone: "busy", word: `${counted(fidsLeft, "fid")} to go` };
  return currentAt ? { tone: "good", word: "Up to date" } : { tone: "idle", word: "Starting" };
}

export function Upstream({ mirror }: { mirror: Mirror }): JSX.Element {
  return (
    <Card title="Upstream">
      <dl class="facts spread">
        <Fact name={mirror.upstream || "Unknown"}>
          <Badge {...stateOf(mirror)} />
        </Fact>
        <Fact name="Last up to date">{mirror.currentAt ? <Time unixMs={mirror.currentAt} /> : "not yet"}</Fact>
        <Fact name="Records skipped">{count(mirror.refused)}</Fact>
      </dl>
    </Card>
  );
}
