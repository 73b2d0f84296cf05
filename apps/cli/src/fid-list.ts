// Sets of fids, as people write them: 3,5,100-200.
import type { FidList, FidRange } from "@lyman/protocol";
import { MAX_FID, MAX_FID_RANGES } from "@lyman/protocol/limits";
import { InvalidArgumentError } from "commander";
import { list } from "./parse.ts";
import { printable } from "./terminal/format.ts";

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
