import type { Transaction, Writer } from "@lyman/db";
import { isStorageFailure, type Logger, messageOf } from "@lyman/protocol";

/** Long work, done one short commit at a time. Calls that come while it runs share one further run. */
export class Chore {
  readonly #name: string;
  readonly #writer: Writer;
  readonly #logger: Logger;
  readonly #step: (tx: Transaction) => boolean;
  #running: Promise<void> = Promise.resolve();
  #isQueued = false;

  /** @param step Returns whether more may be left. */
  constructor(name: string, writer: Writer, logger: Logger, step: (tx: Transaction) => boolean) {
    this.#name = name;
    this.#writer = writer;
    this.#logger = logger;
    this.#step = step;
  }

  /** Never rejects. A failure is logged, and the next run takes up where this one ended. */
  run(): Promise<void> {
    if (!this.#isQueued) this.#running = this.#running.then(() => this.#work());
    this.#isQueued = true;
    return this.#running;
  }

  async #work(): Promise<void> {
    this.#isQueued = false;
    try {
      while (!this.#writer.isClosed && (await this.#writer.run(this.#step)));
    } catch (error) {
      // The writer has said so, once for all.
      if (isStorageFailure(error)) return;
      this.#logger.error({ chore: this.#name, reason: messageOf(error) }, "a storage chore failed");
    }
  }
}
