import type { FidRange } from "./generated/transfer.ts";

/** Ascending, with gaps in between. */
export type FidList = FidRange[];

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
