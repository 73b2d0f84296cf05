const READS_BEFORE_GROWING = 16;

/** How many blocks to request from one provider. The size halves to fit a cap, and later doubles in case that lifts. */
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
    // A range that the head cut short says nothing about the cap.
    else if (blocks >= this.#blocks) this.#blocks = Math.min(this.#maxBlocks, this.#blocks * 2);
  }
}
