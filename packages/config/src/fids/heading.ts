// Which column of a table holds the fids. Where two could, the file is refused: a mirror deletes whoever is not on its list.
import { printable } from "@lyman/common";

/** The words that may stand beside "fid" when it is the fid of the row's own account. */
const OWN = /^(user|author|account|member|owner|profile|farcaster|fc|custody|number|no|fids?|ids?)$/;
const AMOUNT = /\b(count|total|sum|num of|number of)\b/;

export const quoted = (text: string): string => `"${printable(text.slice(0, 30))}"`;

/** Makes "author fid" of authorFid, AUTHOR_FID and authorfid. */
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
/** "3 is my fid" and "fids: 3" are entries, and "fid count" is an amount. */
const mentionsFid = (words: string): boolean =>
  /\b(fids?|farcaster (user )?ids?)\b/.test(words) && !/^(fids? )?\d+\b/.test(words) && !AMOUNT.test(words);
const isId = (words: string): boolean => /^((user|account) )?ids?$/.test(words);

export function couldNameFids(cell: string): boolean {
  return [isFid, mentionsFid, isId].some((test) => test(wordsOf(cell)));
}

export const isPlural = (heading: string): boolean => /\bf?ids\b/.test(wordsOf(heading));

/** The columns that could hold the fids. `valuesOf` gives the cells beneath a heading. */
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
  // A bare "id" may be a database's key, or only number the rows.
  const numbersRows = ids.some((column) => valuesOf(column).every((value, row) => Number(value) === row + 1));
  const isRival = (each: string): boolean => numbersRows || /\b(ids?|farcaster|fc|user|author|account)$/.test(each);
  return where((each, column) => ids.includes(column) || (isRival(each) && hasNumbers(column)));
}
