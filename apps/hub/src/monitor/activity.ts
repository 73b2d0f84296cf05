import { type Clock, type Logger, toHex } from "@lyman/common";
import { type HubError, type MergeHistory, MessageType, type SignedMessage } from "@lyman/protocol";
import { SOURCES, type Source } from "../ingest/ingest.ts";
import { isAccepted, type Outcome } from "../ingest/ingest-queue.ts";

const STEP_MS = 5000;
const STEPS_KEPT = 720;

function fieldsOf({ data, hash }: SignedMessage): object {
  return { fid: data.fid, type: MessageType[data.type], hash: toHex(hash) };
}

/** A duplicate is left out, because the hub does hold it. */
export function logRefusal(logger: Logger, message: SignedMessage | undefined, error: HubError): void {
  if (error.errCode === "bad_request.duplicate") return;
  logger.warn(
    { ...(message && fieldsOf(message)), errCode: error.errCode, reason: error.message },
    "refused a message",
  );
}

function logOutcome(logger: Logger, source: Source, outcome: Outcome): void {
  if (isAccepted(outcome)) logger.info({ source, ...fieldsOf(outcome) }, "merged a message");
  else logger.info({ source, errCode: outcome.errCode, reason: outcome.message }, "rejected a message");
}

/** Counts the outcomes of the messages that have arrived since the hub started. */
export class Activity {
  readonly startedAt: number;
  /** Counts by source, then by "merged" or error code. "merged" starts at 0 so that Prometheus sees its first rise. */
  readonly outcomes = new Map(SOURCES.map((source) => [source, new Map([["merged", 0]])]));
  readonly #clock: Clock;
  readonly #messageLogger: Logger | undefined;
  /** Merges per step of time. The last entry is the current step. */
  readonly #steps = [0];
  #stepStartedAt: number;
  #merged = 0;

  /** @param messageLogger If set, every merged or rejected message is logged to it. */
  constructor(clock: Clock, messageLogger?: Logger) {
    this.#messageLogger = messageLogger;
    this.#clock = clock;
    this.startedAt = clock();
    this.#stepStartedAt = this.startedAt;
  }

  record(source: Source, outcomes: readonly Outcome[]): void {
    const counts = this.outcomes.get(source) as Map<string, number>;
    let merged = 0;
    for (const outcome of outcomes) {
      if (isAccepted(outcome)) merged++;
      else counts.set(outcome.errCode, (counts.get(outcome.errCode) ?? 0) + 1);
    }
    counts.set("merged", (counts.get("merged") ?? 0) + merged);
    this.#merged += merged;
    this.#catchUpWithClock();
    this.#steps.push((this.#steps.pop() ?? 0) + merged);
    if (this.#messageLogger) for (const outcome of outcomes) logOutcome(this.#messageLogger, source, outcome);
  }

  history(): MergeHistory {
    this.#catchUpWithClock();
    return { total: this.#merged, stepMs: STEP_MS, counts: this.#steps.slice(0, -1), endsAt: this.#stepStartedAt };
  }

  #catchUpWithClock(): void {
    const passed = Math.floor((this.#clock() - this.#stepStartedAt) / STEP_MS);
    // This also follows a clock that has gone back.
    this.#stepStartedAt += passed * STEP_MS;
    if (passed <= 0) return;
    this.#steps.push(...Array<number>(Math.min(passed, STEPS_KEPT + 1)).fill(0));
    this.#steps.splice(0, this.#steps.length - STEPS_KEPT - 1);
  }
}
