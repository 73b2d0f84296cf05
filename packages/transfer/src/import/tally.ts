/** Counts an import's records by outcome. The keys appear in the JSON output and in bookmarks. */
export interface Tally {
  merged: number;
  duplicates: number;
  /** Messages that lost a conflict to one that the hub has, such as their removal. */
  superseded: number;
  refused: number;
  /** Messages of fids that were not asked for. */
  skipped: number;
  /** Records that rightly hold no message, such as chain events. */
  withoutMessage: number;
}

export const emptyTally = (): Tally => ({
  merged: 0,
  duplicates: 0,
  superseded: 0,
  refused: 0,
  skipped: 0,
  withoutMessage: 0,
});

export function kindOfOutcome(errCode: string | undefined): keyof Tally {
  if (errCode === undefined) return "merged";
  if (errCode === "bad_request.duplicate") return "duplicates";
  return errCode === "bad_request.conflict" ? "superseded" : "refused";
}

export function totalOf(tally: Tally): number {
  return Object.values(tally).reduce((sum, part) => sum + part, 0);
}
