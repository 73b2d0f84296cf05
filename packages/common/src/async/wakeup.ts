/** Lets one loop sleep until there is work or a timeout has passed. A wake-up that comes before the wait is not lost. */
export class Wakeup {
  #isDue = false;
  #resume: (() => void) | undefined;

  wake(): void {
    this.#isDue = true;
    this.#resume?.();
  }

  async wait(timeoutMs: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    if (!this.#isDue) {
      await new Promise<void>((resolve) => {
        this.#resume = resolve;
        timer = setTimeout(resolve, timeoutMs);
      });
    }
    clearTimeout(timer);
    [this.#isDue, this.#resume] = [false, undefined];
  }
}
