import type { Clock } from "@lyman/common";

/** On a quiet network, messages that follow a bundle are batched for only this long. */
const QUIET_DELAY_MS = 10;
/** On a busy one, bundles are sent this often. It leaves 50 ms of a quarter second to verify and commit them. */
const BUSY_PERIOD_MS = 200;
/** A network is busy if each of the last `BUSY_SECONDS` seconds carried this many messages, so one burst is not enough. */
const BUSY_MESSAGES_PER_SECOND = 60;
const BUSY_SECONDS = 2;

/**
 * Decides how long outgoing messages are batched. Every bundle costs each hub an envelope, a commit and several packets,
 * however few messages it holds. So the pace follows the whole network's traffic, and not only this hub's.
 */
export class Pace {
  readonly #clock: Clock;
  #second = 0;
  #messages = 0;
  /** How many seconds in a row were busy, before the current one. */
  #busySeconds = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Call for the messages that this hub publishes or forwards. */
  count(messages: number): void {
    this.#advance();
    this.#messages += messages;
  }

  /**
   * The wait until the next bundle. Busy hubs send at the same multiples of the period, so that a peer handles their
   * bundles in one wake-up and can commit them together. A skewed clock loses only that saving.
   */
  delayMs(): number {
    this.#advance();
    if (this.#busySeconds < BUSY_SECONDS) return QUIET_DELAY_MS;
    // A timer can fire just before its moment, which must not count as still to come.
    return QUIET_DELAY_MS + BUSY_PERIOD_MS - ((this.#clock() + QUIET_DELAY_MS) % BUSY_PERIOD_MS);
  }

  #advance(): void {
    const second = Math.floor(this.#clock() / 1000);
    if (second === this.#second) return;
    const wasBusy = second === this.#second + 1 && this.#messages >= BUSY_MESSAGES_PER_SECOND;
    this.#busySeconds = wasBusy ? this.#busySeconds + 1 : 0;
    [this.#second, this.#messages] = [second, 0];
  }
}
