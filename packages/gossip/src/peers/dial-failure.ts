import { messageOf } from "@lyman/common";

/** Rewords a dial error for operators, because libp2p's own text names only the step that failed. */
export function explainDialFailure(error: unknown): string {
  const text = messageOf(error);
  if (/remote identity key|Unexpected ?Peer/i.test(text)) return "another peer answers there";
  if (/Encryption failed|Missing newline|Unexpected EOF/.test(text)) return "what answers there does not speak libp2p";
  if (/timeout|timed out/i.test(text)) return "timed out";
  return /\bE[A-Z_]{4,}\b/.exec(text)?.[0] ?? text;
}
