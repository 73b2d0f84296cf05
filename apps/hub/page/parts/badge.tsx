import type { JSX } from "preact";

export type Tone = "good" | "warn" | "bad" | "busy" | "idle";

export interface BadgeProps {
  tone: Tone;
  word: string;
}

/** A state in a word, so that nothing rests on colour alone. */
export function Badge({ tone, word }: BadgeProps): JSX.Element {
  return <span class={`badge dotted ${tone}`}>{word}</span>;
}
