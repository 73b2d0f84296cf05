import type { HubProblem } from "@lyman/protocol";

export interface Finding {
  check: "settings" | "ports" | "disk" | "files" | "rpc" | "upstream" | "clock" | "peers";
  verdict: "ok" | "skipped" | "warning" | "error";
  summary: string;
  /** How to fix the problem. Set for every warning and error. */
  remedy?: string;
}

export const ok = (check: Finding["check"], summary: string): Finding => ({ check, verdict: "ok", summary });

export const skipped = (check: Finding["check"], summary: string): Finding => ({ check, verdict: "skipped", summary });

/** @param summary Gets a capital and a full stop here, so an error's message can be passed unchanged. */
export function failed(check: Finding["check"], summary: string, remedy: string): Finding {
  const sentence = summary.replace(/^./, (first) => first.toUpperCase()).replace(/\.?$/, ".");
  return { check, verdict: "error", summary: sentence, remedy };
}

export function fromProblem(check: Finding["check"], { isError, summary, remedy }: HubProblem): Finding {
  return { check, verdict: isError ? "error" : "warning", summary, remedy };
}
