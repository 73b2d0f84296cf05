import type { Clock } from "@lyman/common";
import type { Reader, Transaction, Writer } from "@lyman/db";
import { readMeta, writeMeta } from "../schema/meta.ts";

/**
 * The time by which rents expire. It is that of the last block read, because the hub knows of every renewal only up
 * to that block, and because its own clock may be wrong. Only a hub that has never read a chain goes by its clock.
 */
export class StorageTime {
  readonly #clock: Clock;
  #blockSeconds: number | undefined;

  constructor(db: Reader, writer: Writer, clock: Clock) {
    this.#clock = clock;
    const load = (): void => {
      // Older releases stored the cursor without its time. Nothing expires then until the watcher has supplied it.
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

  /** Call it in the job that stores the block's events. */
  setLastBlock(tx: Transaction, unixSeconds: number): void {
    writeMeta(tx, "lastBlockTime", unixSeconds);
    this.#blockSeconds = unixSeconds;
  }
}
