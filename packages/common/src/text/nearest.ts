import { distance } from "fastest-levenshtein";

/** Normalises a name, so that comparisons ignore case, dashes and underscores. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, "");
}

/** Returns the candidate with the lowest edit distance, favouring names that contain `word` or are part of it. */
export function nearest(word: string, candidates: readonly string[]): { name: string; edits: number } {
  const plain = plainName(word);
  const scored = candidates.map((name) => {
    const edits = distance(plain, plainName(name));
    const overlaps = plainName(name).includes(plain) || plain.includes(plainName(name));
    return { name, edits, score: overlaps ? edits / 3 : edits };
  });
  return scored.reduce((best, other) => (other.score < best.score ? other : best));
}
