import type { JSX } from "preact";
import { Feed } from "../feed/feed.tsx";
import type { Status } from "../hub/json.ts";
import { Chains } from "./chains.tsx";
import { Disk } from "./disk.tsx";
import { Figures } from "./figures.tsx";
import { MergeChart } from "./merge-chart.tsx";
import { Peers } from "./peers.tsx";
import { Upstream } from "./upstream.tsx";

export function Overview({ status, isLost }: { status: Status; isLost: boolean }): JSX.Element {
  return (
    <div class={isLost ? "overview stale" : "overview"}>
      <Figures status={status} />
      <div class="column">
        <MergeChart history={status.merges} startedAt={status.startedAt} />
        {!status.mirror && <Peers peers={status.peers} />}
        <div class="pair">
          {status.mirror ? (
            <Upstream mirror={status.mirror} problems={status.problems} />
          ) : (
            <Chains chains={status.chains} />
          )}
          <Disk status={status} />
        </div>
      </div>
      {/* A restarted hub may have a different event log. */}
      <Feed key={status.startedAt} isLost={isLost} />
    </div>
  );
}
