import type { Reader } from "@lyman/db";
import { FarcasterNetwork, SetId, type StorageUnitType, type Units, unitsOfType } from "@lyman/protocol";
import { facetInRecord, messageKey } from "../messages/rows.ts";
import { type Loan, loanInFacet } from "../sets/loans.ts";

/** On mainnet, an fid must have bought this many units of a type before it may lend that type. */
const MAINNET_LENDER_UNITS = 1000;

export interface Lending {
  /** The loans that the lender can cover, by the borrower's fid. */
  funded: Map<number, Loan>;
  /** The borrowers whose loans the lender cannot cover at present. */
  unfunded: number[];
  /** The total of the funded loans, for each unit type. */
  lent: Units[];
}

export function lendableUnits(
  unitType: StorageUnitType,
  purchased: readonly Units[],
  lent: readonly Units[],
  network: FarcasterNetwork,
): number {
  const bought = unitsOfType(unitType, purchased);
  if (network === FarcasterNetwork.MAINNET && bought < MAINNET_LENDER_UNITS) return 0;
  // A lender always keeps one unit.
  return Math.max(0, bought - unitsOfType(unitType, lent) - 1);
}

/** Decides which loans the lender's units cover, oldest first. Uses only stored data, so all hubs agree. */
export function fundLoans(
  reader: Reader,
  lender: number,
  purchased: readonly Units[],
  network: FarcasterNetwork,
): Lending {
  const lending: Lending = { funded: new Map(), unfunded: [], lent: [] };
  for (const { value } of reader.entries({ prefix: messageKey(lender, SetId.Loans) })) {
    const loan = loanInFacet(facetInRecord(value));
    const { unitType, units, borrower } = loan;
    if (units === 0) continue;
    if (units > lendableUnits(unitType, purchased, lending.lent, network)) {
      lending.unfunded.push(borrower);
      continue;
    }
    lending.funded.set(borrower, loan);
    const lent = lending.lent.find((held) => held.unitType === unitType);
    if (lent) lent.units += units;
    else lending.lent.push({ unitType, units });
  }
  return lending;
}
