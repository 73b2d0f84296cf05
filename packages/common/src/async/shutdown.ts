/** Collects clean-up steps during start-up and runs them in reverse order, so a partial start-up is undone too. */
export class Shutdown {
  readonly #steps: (() => unknown)[] = [];
  #running: Promise<void> | undefined;

  /** Runs `start`. If that throws, the shutdown steps that were added so far are run. */
  static async guard<T>(start: (shutdown: Shutdown) => Promise<T>): Promise<T> {
    const shutdown = new Shutdown();
    try {
      return await start(shutdown);
    } catch (error) {
      await shutdown.run();
      throw error;
    }
  }

  add(step: () => unknown): void {
    this.#steps.push(step);
  }

  /** Runs every step, even after one fails. A second call waits for the same run. */
  run(): Promise<void> {
    this.#running ??= this.#runSteps();
    return this.#running;
  }

  async #runSteps(): Promise<void> {
    const step = this.#steps.pop();
    if (!step) return;
    try {
      await step();
    } finally {
      await this.#runSteps();
    }
  }
}
