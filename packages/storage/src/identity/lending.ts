import type { Reader } from "@lyman/db";
import { FarcasterNetwork, SetId, sumUnits, type Units } from "@lyman/protocol";
import { facetInRecord, messageKey } from "../messages/rows.ts";
import { type Loan, loanInFacet } from "../sets/loans.ts";

/** On mainnet, only those who have bought this many units of a type may lend it. */
const MAINNET_LENDER_UNITS = 1000;

export interface Lending {
  /** By borrower. */
  funded: Map<number, Loan>;
  /** The borrowers whose loans the lender cannot cover at present. */
  unfunded: number[];
  /** One entry for each type that is lent. */
  lent: Units[];
}

/** Funds a lender's loans, oldest first. It depends only on what is stored, so every hub gets the same answer. */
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
    const bought = sumUnits(purchased.filter((held) => held.unitType === unitType));
    const lent = lending.lent.find((held) => held.unitType === unitType);
    const mayLend = network !== FarcasterNetwork.MAINNET || bought >= MAINNET_LENDER_UNITS;
    // A lender always keeps one unit.
    if (!mayLend || bought - (lent?.units ?? 0) <= units) {
      lending.unfunded.push(borrower);
      continue;
    }
    lending.funded.set(borrower, loan);
    if (lent) lent.units += units;
    else lending.lent.push({ unitType, units });
  }
  return lending;
}
