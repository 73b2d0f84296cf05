import { joinBytes, uint32 } from "@lyman/common";
import { bodyOf, SetId, StoreType, sumUnits, type Units } from "@lyman/protocol";
import { Table } from "../schema/tables.ts";
import { laterWins, type SetDefinition } from "./definition.ts";

export interface Loan extends Units {
  borrower: number;
}

export function loansByBorrower(borrower: number): Buffer {
  return joinBytes(Table.LoansByBorrower, uint32(borrower));
}

export function loanInFacet(facet: Buffer): Loan {
  return { borrower: facet.readUInt32BE(0), units: facet.readUInt32BE(4), unitType: facet.readUInt8(8) };
}

/** The latest loan between two fids wins. A loan of 0 units is a tombstone. `fundLoans` picks the loans to fund. */
export const loans: SetDefinition = {
  id: SetId.Loans,
  store: StoreType.STORAGE_LENDS,
  // An fid can fund at most one loan per unit that it owns. The limit is far higher, to leave room for tombstones.
  limit: (holdings) => (holdings.purchased.length > 0 ? 1000 + 10 * sumUnits(holdings.purchased) : 0),
  conflictKey: ({ data }) => joinBytes(uint32(data.fid), uint32(bodyOf(data, "lendStorageBody").toFid)),
  compare: laterWins,
  indexes(data) {
    const { toFid, numUnits } = bodyOf(data, "lendStorageBody");
    return numUnits > 0 ? [loansByBorrower(toFid)] : [];
  },
  facet(data) {
    const { toFid, numUnits, unitType } = bodyOf(data, "lendStorageBody");
    return joinBytes(uint32(toFid), uint32(numUnits), unitType);
  },
};
