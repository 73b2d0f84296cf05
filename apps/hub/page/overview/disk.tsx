import { Card } from "@lyman/ui/card";
import type { JSX } from "preact";
import { size } from "../format.ts";
import type { Status } from "../hub/json.ts";
import { Fact } from "../parts/facts.tsx";
import { Gauge } from "../parts/gauge.tsx";

export function Disk({ status: { disk, problems } }: { status: Status }): JSX.Element {
  const { databaseBytes = 0, freeBytes = 0, totalBytes = 0 } = disk ?? {};
  const usedBytes = totalBytes - freeBytes;
  const problem = problems.find(({ code }) => code.startsWith("disk_"));
  const tone = problem && (problem.isError ? "bad" : "warn");
  return (
    <Card title="Disk" aside={totalBytes > 0 && `${Math.floor((usedBytes / totalBytes) * 100)}% full`}>
      {totalBytes > 0 && <Gauge used={usedBytes} limit={totalBytes} tone={tone} />}
      <dl class="facts spread">
        <Fact name="Database">{size(databaseBytes)}</Fact>
        <Fact name="Free">{totalBytes > 0 ? `${size(freeBytes)} of ${size(totalBytes)}` : "unknown"}</Fact>
      </dl>
    </Card>
  );
}
