import { setImmediate } from "node:timers/promises";
import { Queue } from "@lyman/common/queue";
import { catchHubError, HubError, openMessage, type SignedMessage } from "@lyman/protocol";

/** A message counts from arrival until commit. A batch that would exceed either limit is rejected as `unavailable`. */
const MAX_QUEUED_MESSAGES = 65_536;
const MAX_QUEUED_BYTES = 64 * 1024 * 1024;
const MAX_DECODED_IMMEDIATELY = 128;

/** The message if it has passed every stage so far, or else the error that rejected it. */
export type Outcome = SignedMessage | HubError;

export function isAccepted(outcome: Outcome | undefined): outcome is SignedMessage {
  return !!outcome && !(outcome instanceof HubError);
}

/** The one bounded queue that every message enters, whoever sent it. */
export class IngestQueue {
  #queuedMessages = 0;
  #queuedBytes = 0;
  /** Large batches are decoded one per turn of the event loop, so that reads are served in between. */
  readonly #turns = new Queue();

  get depth(): number {
    return this.#queuedMessages;
  }

  /** Decodes a batch, and counts it against the limits until `work` has finished. */
  async admit(batch: readonly Buffer[], work: (opened: Outcome[]) => Promise<Outcome[]>): Promise<Outcome[]> {
    const bytes = batch.reduce((sum, message) => sum + message.length, 0);
    if (this.#queuedMessages + batch.length > MAX_QUEUED_MESSAGES || this.#queuedBytes + bytes > MAX_QUEUED_BYTES) {
      throw new HubError("unavailable", "the hub's queue is full; try again shortly", { reason: "queue_full" });
    }
    this.#queuedMessages += batch.length;
    this.#queuedBytes += bytes;
    try {
      if (batch.length > MAX_DECODED_IMMEDIATELY) await this.#turns.add(() => setImmediate());
      return await work(batch.map((message) => catchHubError(() => openMessage(message))));
    } finally {
      this.#queuedMessages -= batch.length;
      this.#queuedBytes -= bytes;
    }
  }
}
