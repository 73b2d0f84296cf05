import { type Logger, messageOf } from "@lyman/common";
import type { Transaction, Writer } from "@lyman/db";
import { isStorageFailure } from "@lyman/protocol";

export interface SweepStep {
  deleted: number;
  isDone: boolean;
}

export interface SweepDefinition {
  /** The log line of a run that deleted something, which says what and why. */
  summary: string;
  /** More fields for that line: the evidence that the sweep went by. */
  evidence?(): object;
  /** Deletes a little, so that other jobs get their turns. */
  step(tx: Transaction): SweepStep;
}

/** A background job that deletes, one short commit at a time. Calls that come while it runs share one further run. */
export class Sweep {
  readonly #definition: SweepDefinition;
  readonly #writer: Writer;
  readonly #logger: Logger;
  #running: Promise<void> = Promise.resolve();
  #isQueued = false;

  constructor(writer: Writer, logger: Logger, definition: SweepDefinition) {
    this.#definition = definition;
    this.#writer = writer;
    this.#logger = logger;
  }

  /** Never rejects. A failure is logged, and the next run takes up where this one ended. */
  run(): Promise<void> {
    if (!this.#isQueued) this.#running = this.#running.then(() => this.#work());
    this.#isQueued = true;
    return this.#running;
  }

  async #work(): Promise<void> {
    const { summary, evidence, step } = this.#definition;
    this.#isQueued = false;
    let deleted = 0;
    try {
      for (let isDone = false; !isDone && !this.#writer.isClosed; ) {
        const result = await this.#writer.run(step);
        deleted += result.deleted;
        isDone = result.isDone;
      }
    } catch (error) {
      // A storage failure has been logged already, once for all jobs.
      if (!isStorageFailure(error)) this.#logger.error({ sweep: summary, reason: messageOf(error) }, "a sweep failed");
    }
    if (deleted > 0) this.#logger.info({ deleted, ...evidence?.() }, summary);
  }
}
