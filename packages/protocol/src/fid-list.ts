import type { FidRange } from "./generated/transfer.ts";

/** Ranges in ascending order that neither overlap nor touch. `mergeRanges` makes one. */
export type FidList = FidRange[];

/** An undefined list includes every fid. */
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

export function mergeRanges(ranges: readonly FidRange[]): FidList {
  const merged: FidList = [];
  for (const { first, last } of ranges.toSorted((a, b) => a.first - b.first)) {
    const previous = merged.at(-1);
    if (previous && first <= previous.last + 1) previous.last = Math.max(previous.last, last);
    else merged.push({ first, last });
  }
  return merged;
}
