import type { JSX } from "preact";
import { count, counted, rate, size } from "../format.ts";
import type { Status } from "../hub/json.ts";
import { perSecond } from "./merge-bars.ts";

interface Figure {
  name: string;
  /** Absent if it is not known. */
  value?: string;
  unit?: string;
  note: string;
}

function mergeRate({ merges }: Status): Figure {
  const name = "Merging";
  if (!merges?.counts.length) return { name, note: "not measured yet" };
  const steps = merges.counts.slice(-2);
  const note = `over the last ${(steps.length * merges.stepMs) / 1000} s`;
  return { name, value: rate(perSecond(steps, merges.stepMs)), unit: "a second", note };
}

function peersInSync({ peers }: Status): Figure {
  const name = "Peers in sync";
  if (peers.length === 0) return { name, value: "0", note: "none is connected" };
  const widest = Math.max(...peers.map(({ weLack, theyLack }) => weLack + theyLack));
  return {
    name,
    value: count(peers.filter(({ state }) => state === "in_sync").length),
    unit: `of ${count(peers.length)}`,
    note: widest > 0 ? `up to ${counted(widest, "record")} apart` : "no known gap",
  };
}

function chainLag({ chains }: Status): Figure {
  const name = "Chain lag";
  if (chains.length === 0) return { name, note: "no chain is read" };
  // While an RPC is failing, the last measured lag is stale and would make the chain look healthy.
  if (chains.some(({ isFailing }) => isFailing)) return { name, note: "an RPC is failing" };
  if (chains.some(({ currentAt, lagBlocks }) => !currentAt && !lagBlocks)) return { name, note: "not measured yet" };
  const lag = Math.max(...chains.map(({ lagBlocks }) => lagBlocks));
  return {
    name,
    value: count(lag),
    unit: lag === 1 ? "block" : "blocks",
    note: lag > 0 ? "still to be read" : "nothing left to read",
  };
}

function mirrored({ mirror }: Status): Figure {
  const { fids = 0, fidsLeft = 0, upstream } = mirror ?? {};
  return {
    name: "Fids mirrored",
    value: count(fids - fidsLeft),
    unit: `of ${count(fids)}`,
    note: upstream ? `from ${upstream}` : "no answer yet",
  };
}

function stored({ records, fids, fnames }: Status): Figure {
  return { name: "Records", value: count(records), note: `${counted(fids, "fid")}, ${counted(fnames, "fname")}` };
}

function database({ disk }: Status): Figure {
  const [value, unit] = size(disk?.databaseBytes ?? 0).split(" ");
  const note = disk?.totalBytes ? `${size(disk.freeBytes)} free` : "free space unknown";
  return { name: "Database", value, unit, note };
}

export function Figures({ status }: { status: Status }): JSX.Element {
  const figures = [mergeRate, ...(status.mirror ? [mirrored] : [peersInSync, chainLag]), stored, database].map((read) =>
    read(status),
  );
  return (
    <dl class="figures">
      {figures.map(({ name, value = "–", unit, note }) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>
            <b>{value}</b> {unit}
          </dd>
          <dd class="quiet">{note}</dd>
        </div>
      ))}
    </dl>
  );
}
