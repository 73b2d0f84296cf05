import { invalid, invalidParam, MAX_FID } from "@lyman/protocol";

/** Validates the fid whose data a query asks for. */
export function checkFid(fid: number): number {
  if (fid === 0) throw invalid("the fid is missing");
  if (fid > MAX_FID) throw invalidParam(`fid ${fid} is beyond the highest possible, ${MAX_FID}`);
  return fid;
}

/** Validates the target of a link or mention, which may exceed `MAX_FID`. */
export function checkTargetFid(fid: number | undefined): number {
  if (!fid) throw invalid("the target fid is missing");
  return fid;
}
