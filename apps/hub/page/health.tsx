import type { Tone } from "@lyman/ui/badge";
import type { JSX } from "preact";
import { counted } from "./format.ts";
import type { StatusWatch } from "./hub/status.ts";

interface Verdict {
  tone: Tone;
  word: string;
  detail: string;
}

export function verdictOf({ status, isLost }: StatusWatch): Verdict {
  if (isLost) {
    const since = status ? `The hub was last heard at ${new Date(status.now).toLocaleTimeString()}. ` : "";
    return { tone: "bad", word: "Not answering", detail: `${since}This page keeps trying.` };
  }
  if (!status) return { tone: "idle", word: "Connecting", detail: "Waiting for the hub's first answer." };
  const { isReady, problems } = status;
  if (!isReady) return { tone: "bad", word: "Not ready", detail: `${counted(problems.length, "problem")}.` };
  if (problems.length === 0) return { tone: "good", word: "Healthy", detail: "The hub is ready, and sees no problem." };
  return { tone: "warn", word: "Needs attention", detail: `Ready, with ${counted(problems.length, "warning")}.` };
}

/** @param isBrief Hides the section while healthy. The section stays in the DOM, so screen readers announce changes. */
export function Health({ watch, isBrief }: { watch: StatusWatch; isBrief: boolean }): JSX.Element {
  const { tone, word, detail } = verdictOf(watch);
  const problems = isBrief || watch.isLost ? [] : (watch.status?.problems ?? []);
  const isUnseen = isBrief && (tone === "good" || tone === "idle");
  return (
    <section class={isUnseen ? "unseen" : `health ${tone}`} aria-label="Health">
      <p role="status">
        <strong class="dotted">{word}</strong> <span>{detail}</span>
      </p>
      {problems.length > 0 && (
        <ul>
          {problems.map(({ isError, summary, remedy }) => (
            <li key={summary}>
              <span class={`severity ${isError ? "bad" : "warn"}`}>{isError ? "Error" : "Warning"}</span>
              <p>
                <b>{summary}</b> {remedy}
              </p>
            </li>
          ))}
        </ul>
      )}
    </section>
  );
}
