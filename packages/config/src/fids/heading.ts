// Finds the column of a table that holds the fids. It never guesses between two: a mirror deletes unlisted fids.
import { printable } from "@lyman/common";

/** Words that, next to "fid" in a heading, still mean the row's own account: "author fid", but not "referrer fid". */
const OWN = /^(user|author|account|member|owner|profile|farcaster|fc|custody|number|no|fids?|ids?)$/;
const AMOUNT = /\b(count|total|sum|num of|number of)\b/;

export const quoted = (text: string): string => `"${printable(text.slice(0, 30))}"`;

/** Turns authorFid, AUTHOR_FID and authorfid into "author fid". */
function wordsOf(cell: string): string {
  return cell
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, " ")
    .replace(/(?<=[a-z])(fids?)\b/, " $1")
    .replace(/\b(user|author|account|farcaster)(ids?)\b/, "$1 $2")
    .trim();
}

const isFid = (words: string): boolean => /^(f ?ids?|farcaster ids?)$/.test(words);
/** False for data such as "3 is my fid" or "fids: 3", and for amounts such as "fid count". */
const mentionsFid = (words: string): boolean =>
  /\b(fids?|farcaster (user )?ids?)\b/.test(words) && !/^(fids? )?\d+\b/.test(words) && !AMOUNT.test(words);
const isId = (words: string): boolean => /^((user|account) )?ids?$/.test(words);

export function couldNameFids(cell: string): boolean {
  return [isFid, mentionsFid, isId].some((test) => test(wordsOf(cell)));
}

export const isPlural = (heading: string): boolean => /\bf?ids\b/.test(wordsOf(heading));

/** Returns the columns that could hold the fids. `valuesOf` returns the cells below a column's heading. */
export function fidColumns(heading: readonly string[], valuesOf: (column: number) => string[]): number[] {
  const words = heading.map(wordsOf);
  const where = (test: (each: string, column: number) => boolean): number[] =>
    words.flatMap((each, column) => (test(each, column) ? column : []));
  const hasNumbers = (column: number): boolean => valuesOf(column).some((value) => /^\d[\d.,' ]*$/.test(value));
  const [exact, mentions, ids] = [where(isFid), where(mentionsFid), where(isId)];
  if (exact.length > 0) return exact;
  if (mentions.length > 0) {
    // Beside "referrer_fid", the account's own fid may well be under "id".
    const isOwn = mentions.every((column) => words[column]?.split(" ").every((word) => OWN.test(word)));
    return isOwn ? mentions : [...mentions, ...ids.filter(hasNumbers)];
  }
  // A bare "id" column may hold database keys or row numbers, so other numeric columns can be candidates too.
  const numbersRows = ids.some((column) => valuesOf(column).every((value, row) => Number(value) === row + 1));
  const isRival = (each: string): boolean => numbersRows || /\b(ids?|farcaster|fc|user|author|account)$/.test(each);
  return where((each, column) => ids.includes(column) || (isRival(each) && hasNumbers(column)));
}
