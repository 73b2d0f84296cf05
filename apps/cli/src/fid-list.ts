// Sets of fids, as people write them: 3,5,100-200.
import type { FidRange } from "@lyman/protocol";
import { MAX_FID, MAX_FID_RANGES } from "@lyman/protocol/limits";
import { InvalidArgumentError } from "commander";
import { list } from "./parse.ts";
import { printable } from "./terminal/format.ts";

/** Ascending, with gaps in between. */
export type FidList = FidRange[];

function parseRange(text: string): FidRange {
  const [, from, to = from] = /^(\d+)(?:[-–](\d+))?$/.exec(text) ?? [];
  const [first, last] = [Number(from), Number(to)];
  if (first >= 1 && first <= last && last <= MAX_FID) return { first, last };
  const entry = printable(text.slice(0, 30));
  throw new InvalidArgumentError(`"${entry}" is no fid from 1 to ${MAX_FID}, and no rising range such as 100-200.`);
}

/** @param earlier What the same flag has given before. */
export function fidList(text: string, earlier: FidList = []): FidList {
  const given = list(text.replace(/ ([-–]) /g, "$1")).map(parseRange);
  if (given.length === 0) throw new InvalidArgumentError("Give fids and ranges, such as 3,5,100-200.");
  const merged: FidList = [];
  for (const { first, last } of [...earlier, ...given].sort((a, b) => a.first - b.first)) {
    const previous = merged.at(-1);
    if (previous && first <= previous.last + 1) previous.last = Math.max(previous.last, last);
    else merged.push({ first, last });
  }
  if (merged.length > MAX_FID_RANGES) throw new InvalidArgumentError(`Give at most ${MAX_FID_RANGES} fids and ranges.`);
  return merged;
}

/** No list means every fid. */
export function includesFid(fids: FidList | undefined, fid: number): boolean {
  if (!fids) return true;
  for (let [low, high] = [0, fids.length]; low < high; ) {
    const middle = (low + high) >> 1;
    const { first, last } = fids[middle] as FidRange;
    if (fid < first) high = middle;
    else if (fid > last) low = middle + 1;
    else return true;
  }
  return false;
}
