// Parses fids in the number formats of spreadsheets: '1200, 1200.00, 1,200 or 1 200.
import type { FidRange } from "@lyman/protocol";
import { entriesIn, invalidEntryMessage, rangeIn } from "./fid-list.ts";
import { quoted } from "./heading.ts";

const GROUPED = /^[1-9]\d{0,2}([,.'’\u00a0\u2009\u202f ])\d{3}(\1\d{3}){0,2}$/;

export interface Cell {
  line: number;
  value: string;
}

const withoutDecimals = (value: string): string => value.replace(/^'/, "").replace(/(?<=\d)(\.0{1,2}|,00?)$/, "");

/** Returns the thousands separator, if the text could be a single number written with separators. */
export function separatorIn(text: string): string | undefined {
  return GROUPED.exec(withoutDecimals(text))?.[1];
}

export function oneOrSeveral(line: number, text: string): Error {
  const fix = "Write one fid on each line, without thousands separators.";
  return new Error(`line ${line}: ${quoted(text)} could be one fid or several. ${fix}`);
}

function rangesIn(text: string, line: number, hint: string): FidRange[] {
  return entriesIn(text).map((entry) => {
    const range = rangeIn(entry);
    if (range) return range;
    if (/^[\d.,]+e\+?\d+$/i.test(entry))
      throw new Error(`line ${line}: ${quoted(entry)} may have been rounded. Format the column as plain numbers.`);
    throw new Error(`line ${line}: ${invalidEntryMessage(entry)}${hint}`);
  });
}

/**
 * @param ambiguous The characters that could separate two fids here as well as thousands.
 * @param hint Appended to the error about a cell that is not an fid.
 */
export function rangesInCells(cells: readonly Cell[], ambiguous: string, hint = ""): FidRange[] {
  // A column has one format, so its other cells tell whether 5.000 has three decimals.
  const hasThreeDecimals = cells.some(({ value }) => /^\d{4,}[.,]000$/.test(value));
  const hasNoDecimals = cells.some(({ value }) => !/[.,]000$/.test(value));
  return cells.flatMap(({ line, value }) => {
    if (!hasThreeDecimals && !hasNoDecimals && /^\d{1,3}\.000$/.test(value))
      throw new Error(`line ${line}: ${quoted(value)} could have decimals or thousands. Write fids as plain digits.`);
    const plain = hasThreeDecimals ? value.replace(/[.,]000$/, "") : withoutDecimals(value).replace(/\.0{4,}$/, "");
    const separator = separatorIn(plain);
    if (separator && ambiguous.includes(separator)) throw oneOrSeveral(line, value);
    return rangesIn(separator ? plain.replace(/\D/g, "") : plain, line, hint);
  });
}
