import type { Contracts } from "@lyman/chain";
import type { Clock } from "@lyman/common";

/** Our clock, held against the time of the chain's latest block, so that a wrong clock alone makes no row old. */
export class ChainClock {
  readonly #contracts: Contracts;
  readonly #clock: Clock;
  #blockMs = 0;

  constructor(contracts: Contracts, clock: Clock) {
    this.#contracts = contracts;
    this.#clock = clock;
  }

  /** Asks the chain. Gives the earlier of the two times, by which a row's age is judged. */
  async earlier(): Promise<number> {
    this.#blockMs = (await this.#contracts.time()).blockMs;
    return Math.min(this.#clock(), this.#blockMs);
  }

  /** The later of our time and the block that was last asked for, by which a new row is dated. */
  readonly later: Clock = () => Math.max(this.#clock(), this.#blockMs);
}
