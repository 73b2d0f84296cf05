// Sends batches concurrently, but holds back a batch that depends on one in flight. Answers are delivered in order.
import { setImmediate } from "node:timers/promises";
import { enabledFids, HubError, type ImportRefusal, MAX_BATCH_MESSAGES, MAX_REQUEST_BYTES } from "@lyman/protocol";
import type { Entry } from "./source.ts";
import type { Target } from "./target.ts";

/** Enough for the hub to verify, merge and commit different batches at once. */
const MAX_IN_FLIGHT = 8;
const MAX_BATCH_BYTES = MAX_REQUEST_BYTES / 2;

export type Rejection = Pick<ImportRefusal, "errCode" | "reason">;

/** Returns at least one batch, which may be empty. */
export function intoBatches<T extends Entry>(entries: readonly T[]): T[][] {
  const batches: T[][] = [[]];
  let bytes = 0;
  for (const entry of entries) {
    if (batches.at(-1)?.length === MAX_BATCH_MESSAGES || bytes >= MAX_BATCH_BYTES) {
      batches.push([]);
      bytes = 0;
    }
    batches.at(-1)?.push(entry);
    if (!(entry.message instanceof HubError)) bytes += entry.message.bytes.length;
  }
  return batches;
}

export class OrderedSender {
  readonly #send: Target["send"];
  readonly #inFlight: { enabled: Set<number>; answered: Promise<void> }[] = [];

  constructor(send: Target["send"]) {
    this.#send = send;
  }

  /**
   * Resolves once the batch is being sent. Rejects if an earlier batch has failed.
   * @param onAnswer Receives a rejection or undefined for each entry, after all earlier batches have been answered.
   */
  async add(
    batch: readonly Entry[],
    onAnswer: (rejections: (Rejection | undefined)[]) => Promise<void>,
  ): Promise<void> {
    const messages = batch.flatMap(({ message }) => (message instanceof HubError ? [] : message));
    const mustWait = (): boolean =>
      this.#inFlight.length >= MAX_IN_FLIGHT ||
      this.#inFlight.some(({ enabled }) => messages.some(({ data }) => enabled.has(data.fid)));
    while (mustWait()) {
      await this.#inFlight[0]?.answered;
      this.#inFlight.shift();
    }
    const answer = messages.length > 0 ? this.#send(messages.map(({ bytes }) => bytes)) : Promise.resolve([]);
    const answered = Promise.resolve(this.#inFlight.at(-1)?.answered).then(async () => {
      const byMessage = new Map((await answer).map((rejection) => [messages[rejection.index], rejection]));
      await onAnswer(
        batch.map(({ message }) =>
          message instanceof HubError ? { errCode: message.errCode, reason: message.message } : byMessage.get(message),
        ),
      );
    });
    // Avoid an unhandled rejection: the error surfaces in a later `add` or in `finish`.
    for (const pending of [answer, answered]) pending.catch(() => {});
    this.#inFlight.push({ enabled: new Set(messages.flatMap(enabledFids)), answered });
    // The request is written only when the event loop turns, and parsing the next batches would not turn it.
    await setImmediate();
  }

  async finish(): Promise<void> {
    await this.#inFlight.at(-1)?.answered;
  }
}
