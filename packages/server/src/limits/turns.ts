import { setImmediate as nextLoop } from "node:timers/promises";
import { HubError } from "@lyman/protocol";
import { FairQueue } from "./fair-queue.ts";

/** Reads get this much of each pass through the event loop. A call needs a few passes, so it is well below 100 ms. */
const MS_PER_PASS = 5;
/** A call that was cancelled keeps its place, so the limits on open calls do not bound the queue. */
const MAX_WAITING_PER_IP = 16_384;

/** Resolves after every promise callback that is due, and so after the work that a turn has started. */
const afterPromises = (): Promise<void> => new Promise((resolve) => process.nextTick(resolve));

/** Shares the main thread between addresses. Work that takes long must take a turn for each short step. */
export class Turns {
  readonly #waiting = new FairQueue<() => void>();
  /** Undefined until the first turn of this pass. */
  #passStartedAt: number | undefined;
  #isDraining = false;

  /** Returns undefined if the caller may go on at once, which is usual and costs no promise. */
  take(ip: string): Promise<void> | undefined {
    if (!this.#isDraining && this.#hasTimeLeft()) return undefined;
    if (this.#waiting.depthOf(ip) >= MAX_WAITING_PER_IP)
      throw new HubError("unavailable", "this address has too many reads waiting", { reason: "queue_full" });
    const turn = new Promise<void>((resolve) => this.#waiting.add(ip, resolve));
    if (!this.#isDraining) void this.#drain();
    return turn;
  }

  #hasTimeLeft(): boolean {
    if (this.#passStartedAt === undefined) {
      this.#passStartedAt = performance.now();
      setImmediate(() => (this.#passStartedAt = undefined));
    }
    return performance.now() - this.#passStartedAt < MS_PER_PASS;
  }

  async #drain(): Promise<void> {
    this.#isDraining = true;
    while (!this.#waiting.isEmpty) {
      while (!this.#hasTimeLeft()) await nextLoop();
      const [ip, start] = this.#waiting.heads().next().value;
      this.#waiting.rotate(ip, start);
      start();
      await afterPromises();
    }
    this.#isDraining = false;
  }
}
