import { Card } from "@lyman/ui/card";
import { Time } from "@lyman/ui/time";
import type { JSX } from "preact";
import { count, counted, enumWords } from "../format.ts";
import { request } from "../hub/request.ts";
import { Fact } from "../parts/facts.tsx";
import { Gauge } from "../parts/gauge.tsx";
import { Loaded } from "./loaded.tsx";

export function StorageUsed({ fid }: { fid: number }): JSX.Element {
  return (
    <Card title="Storage used">
      <Loaded load={() => request("storageLimitsByFid", { fid })}>
        {({ units, limits, tierSubscriptions }) => (
          <dl class="facts spread">
            <Fact name="rented">{counted(units, "unit")}</Fact>
            {tierSubscriptions
              .filter(({ expiresAt }) => expiresAt > 0)
              .map(({ tierType, expiresAt }) => (
                <Fact key={tierType} name={`end of ${tierType}`}>
                  <Time unixMs={expiresAt * 1000} />
                </Fact>
              ))}
            {limits.map(({ storeType, used, limit }) => (
              <Fact key={storeType} name={enumWords(storeType)}>
                {count(used)} <span class="quiet">of {count(limit)}</span>
                <Gauge used={used} limit={limit} tone={used >= limit ? "warn" : "busy"} />
              </Fact>
            ))}
          </dl>
        )}
      </Loaded>
    </Card>
  );
}
