// Sets of fids, as people write them: 3,5,100-200.

import { printable } from "@lyman/common";
import type { FidList, FidRange } from "@lyman/protocol";
import { mergeRanges } from "@lyman/protocol/fid-list";
import { MAX_FID, MAX_FID_RANGES } from "@lyman/protocol/limits";
import { list, reject } from "../parse.ts";

/** Returns undefined unless the text is an fid or an ascending range. */
export function rangeIn(text: string): FidRange | undefined {
  const [, from, to = from] = /^(\d+)(?:[-–](\d+))?$/.exec(text) ?? [];
  const [first, last] = [Number(from), Number(to)];
  return first >= 1 && first <= last && last <= MAX_FID ? { first, last } : undefined;
}

export function invalidEntryMessage(entry: string): string {
  return `"${printable(entry.slice(0, 30))}" is no fid from 1 to ${MAX_FID}, and no rising range such as 100-200.`;
}

/** A range may have spaces around its dash. */
export function entriesIn(text: string): string[] {
  return list(text.replace(/ ([-–]) /g, "$1"));
}

/** @param earlier The fids from earlier uses of the same flag. */
export function fidList(text: string, earlier: FidList = []): FidList {
  // Nobody writes fid 50 as 050, so the comma in 1,050 must be a thousands separator.
  const grouped = /(?<!\d)[1-9]\d{0,2},0\d\d(?!\d)/.exec(text)?.[0];
  if (grouped) reject(`Write ${grouped} without a thousands separator, such as 1050.`);
  const given = entriesIn(text).map((entry) => rangeIn(entry) ?? reject(invalidEntryMessage(entry)));
  if (given.length === 0) reject("Give fids and ranges, such as 3,5,100-200.");
  const merged = mergeRanges([...earlier, ...given]);
  if (merged.length > MAX_FID_RANGES) reject(`Give at most ${MAX_FID_RANGES} fids and ranges.`);
  return merged;
}
