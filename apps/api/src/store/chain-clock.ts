import type { Contracts } from "@lyman/chain";
import type { Clock } from "@lyman/common";

/** Compares the local clock with the latest block's time, so that a wrong clock alone cannot make a row expire. */
export class ChainClock {
  readonly #contracts: Contracts;
  readonly #clock: Clock;
  #blockMs = 0;

  constructor(contracts: Contracts, clock: Clock) {
    this.#contracts = contracts;
    this.#clock = clock;
  }

  /** Returns the earlier of the local time and the latest block's time. Use this time to judge a row's age. */
  async earlier(): Promise<number> {
    this.#blockMs = (await this.#contracts.time()).blockMs;
    return Math.min(this.#clock(), this.#blockMs);
  }

  /** Returns the later of the local time and the block time that `earlier` last fetched, for dating new rows. */
  readonly later: Clock = () => Math.max(this.#clock(), this.#blockMs);
}
