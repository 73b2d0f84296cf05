import { invalid, invalidParam, MAX_FID } from "@lyman/protocol";

/** For an fid that a query is about. */
export function checkFid(fid: number): number {
  if (fid === 0) throw invalid("the fid is missing");
  if (fid > MAX_FID) throw invalidParam(`fid ${fid} is beyond the highest possible, ${MAX_FID}`);
  return fid;
}

/** For an fid that messages point at. Those can be any size. */
export function checkTargetFid(fid: number | undefined): number {
  if (!fid) throw invalid("the target fid is missing");
  return fid;
}
