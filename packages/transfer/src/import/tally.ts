/** What became of the records of an import. */
export interface Tally {
  merged: number;
  /** The hub had them. */
  duplicates: number;
  /** The hub has a message that overrules them, such as their removal. */
  superseded: number;
  refused: number;
  /** Of fids that were not asked for. */
  skipped: number;
}

export const emptyTally = (): Tally => ({ merged: 0, duplicates: 0, superseded: 0, refused: 0, skipped: 0 });

export function kindOfOutcome(errCode: string | undefined): keyof Tally {
  if (errCode === undefined) return "merged";
  if (errCode === "bad_request.duplicate") return "duplicates";
  return errCode === "bad_request.conflict" ? "superseded" : "refused";
}

export function totalOf(tally: Tally): number {
  return Object.values(tally).reduce((sum, part) => sum + part, 0);
}
