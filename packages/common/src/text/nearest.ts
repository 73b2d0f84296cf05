import { distance } from "fastest-levenshtein";

/** Case, dashes and underscores make no difference. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, "");
}

/** The candidate that is fewest edits away. One that holds the whole word counts as nearer than it is. */
export function nearest(word: string, candidates: readonly string[]): { name: string; edits: number } {
  const plain = plainName(word);
  const scored = candidates.map((name) => {
    const edits = distance(plain, plainName(name));
    const overlaps = plainName(name).includes(plain) || plain.includes(plainName(name));
    return { name, edits, score: overlaps ? edits / 3 : edits };
  });
  return scored.reduce((best, other) => (other.score < best.score ? other : best));
}
