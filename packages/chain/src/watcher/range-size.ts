const READS_BEFORE_GROWING = 16;

/**
 * How many blocks to request from one provider. The size halves to fit the provider's cap, and later doubles in case
 * the cap was lifted.
 */
export class RangeSize {
  readonly #maxBlocks: number;
  #blocks: number;
  #readsToWait = 0;

  constructor(maxBlocks: number) {
    this.#maxBlocks = maxBlocks;
    this.#blocks = maxBlocks;
  }

  get blocks(): number {
    return this.#blocks;
  }

  wasTooLarge(blocks: number): void {
    this.#blocks = Math.ceil(blocks / 2);
    this.#readsToWait = READS_BEFORE_GROWING;
  }

  wasRead(blocks: number): void {
    if (this.#readsToWait > 0) this.#readsToWait--;
    // Grow only after a full-size read, because a shorter range did not test the provider's cap.
    else if (blocks >= this.#blocks) this.#blocks = Math.min(this.#maxBlocks, this.#blocks * 2);
  }
}
