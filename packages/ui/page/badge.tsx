import type { JSX } from "preact";

export type Tone = "good" | "warn" | "bad" | "busy" | "idle";

export interface BadgeProps {
  tone: Tone;
  word: string;
}

/** Shows a state as a word as well as a colour, for readers who cannot tell the colours apart. */
export function Badge({ tone, word }: BadgeProps): JSX.Element {
  return <span class={`badge dotted ${tone}`}>{word}</span>;
}
