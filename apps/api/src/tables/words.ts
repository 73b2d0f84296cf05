// Splits text into the words of the full-text indexes. Doing so here makes both engines find the same, and leaves no
// character that either could read as an operator.
import { createHash } from "node:crypto";
import type { ParentKey } from "./keys.ts";

const MAX_WORD_CHARACTERS = 32;
/** These scripts have no spaces, so each character counts as a word, as each emoji does. */
const STANDS_ALONE = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{Extended_Pictographic}]/gu;
const ACCENTS_AND_VARIANTS = /[\u0300-\u036f]|\p{Variation_Selector}/gu;
const WORD = /[\p{L}\p{N}\p{M}\p{Extended_Pictographic}]+/gu;

const cut = (word: string, characters: number): string =>
  word.length <= characters ? word : [...word].slice(0, characters).join("");

/** Returns each word once, in lower case and without accents. */
export function wordsIn(text: string): string[] {
  const plain = text.normalize("NFKD").toLowerCase().replace(ACCENTS_AND_VARIANTS, "").normalize("NFC");
  const words = plain.replace(STANDS_ALONE, " $& ").match(WORD) ?? [];
  return [...new Set(words.map((word) => cut(word, MAX_WORD_CHARACTERS)))];
}

/** Names are indexed by every prefix, so that a search as one types is a plain look-up of words. */
export function prefixesIn(text: string): string[] {
  return [...new Set(wordsIn(text).flatMap((word) => [...word].map((_, index) => cut(word, index + 1))))];
}

/** Words that no text can yield. A search's filters use them, so that the full-text index applies the filters too. */
export const markers = {
  author: (fid: number): string => `§a${fid}`,
  mention: (fid: number): string => `§m${fid}`,
  parent: (parent: ParentKey): string => `§p${createHash("sha256").update(parent).digest("hex").slice(0, 24)}`,
};
