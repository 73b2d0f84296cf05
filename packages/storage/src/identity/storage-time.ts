import type { Clock } from "@lyman/common";
import type { Reader, Transaction, Writer } from "@lyman/db";
import { readMeta, writeMeta } from "../schema/meta.ts";

/**
 * The time that decides whether a rent has expired: the timestamp of the last block read. The hub knows of renewals
 * only up to that block, and its own clock may be wrong. Only a hub that has never read a chain uses its clock.
 */
export class StorageTime {
  readonly #clock: Clock;
  #blockSeconds: number | undefined;

  constructor(db: Reader, writer: Writer, clock: Clock) {
    this.#clock = clock;
    const load = (): void => {
      // Older releases stored the cursor without the block's time. Use 0, so that nothing expires until the next block.
      const hasReadChain = readMeta(db, "nextChainBlock") !== undefined;
      this.#blockSeconds = readMeta(db, "lastBlockTime") ?? (hasReadChain ? 0 : undefined);
    };
    load();
    writer.enlist({ afterAbort: load });
  }

  /** In Unix seconds. Undefined for a hub that has never read a chain. */
  get blockSeconds(): number | undefined {
    return this.#blockSeconds;
  }

  /** In Unix seconds. */
  get seconds(): number {
    return this.#blockSeconds ?? this.#clock() / 1000;
  }

  /** Call this in the same writer job that stores the block's events. */
  setLastBlock(tx: Transaction, unixSeconds: number): void {
    writeMeta(tx, "lastBlockTime", unixSeconds);
    this.#blockSeconds = unixSeconds;
  }
}
