import { MAX_BATCH_MESSAGES } from "@lyman/protocol";
import type { Publication } from "./payloads.ts";

/** A bundle is sent at this size. It can overshoot by one message, and still fits well within a pubsub frame. */
const MAX_BUNDLE_BYTES = 512 * 1024;

/** Groups outgoing messages, because each publication costs a signature here and a verification at every peer. */
export class Bundler {
  /** Messages that were added, and whose bundle has not been published yet. */
  depth = 0;
  readonly #send: (bundle: Publication[]) => Promise<unknown>;
  readonly #delayMs: () => number;
  #bundle: Publication[] = [];
  #bytes = 0;
  #timer: NodeJS.Timeout | undefined;

  /**
   * @param send Must not reject.
   * @param delayMs How long new messages are batched after a bundle is sent. An idle bundler sends at once.
   */
  constructor(send: (bundle: Publication[]) => Promise<unknown>, delayMs: () => number) {
    this.#delayMs = delayMs;
    this.#send = send;
  }

  add(messages: readonly Publication[]): void {
    this.depth += messages.length;
    for (const message of messages) {
      this.#bundle.push(message);
      this.#bytes += message.bytes.length;
      if (this.#bundle.length === MAX_BATCH_MESSAGES || this.#bytes >= MAX_BUNDLE_BYTES) this.#flush();
    }
    if (!this.#timer) this.#flushAndWait();
  }

  #flush(): void {
    const count = this.#bundle.length;
    if (count > 0) void this.#send(this.#bundle).then(() => (this.depth -= count));
    this.#bundle = [];
    this.#bytes = 0;
  }

  #flushAndWait(): void {
    this.#timer = this.#bundle.length > 0 ? setTimeout(() => this.#flushAndWait(), this.#delayMs()) : undefined;
    this.#flush();
  }
}
