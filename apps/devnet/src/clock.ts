import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { type Clock, SetupError } from "@lyman/common";
import type { Saved } from "@lyman/common/snapshots";

/** The network's time, which runs with the machine's but may be ahead of it. A file keeps the lead for the next run. */
export class NetworkClock {
  readonly #file: string;
  #aheadMs: number;

  constructor(file: string) {
    this.#file = file;
    this.#aheadMs = existsSync(file) ? Number(readFileSync(file, "utf8")) : 0;
    if (!Number.isSafeInteger(this.#aheadMs)) throw new SetupError(`${file} must hold a number of milliseconds`);
  }

  readonly now: Clock = () => Date.now() + this.#aheadMs;

  get aheadMs(): number {
    return this.#aheadMs;
  }

  setAhead(ms: number): void {
    if (ms === this.#aheadMs) return;
    writeFileSync(`${this.#file}.partial`, String(ms));
    renameSync(`${this.#file}.partial`, this.#file);
    this.#aheadMs = ms;
  }

  readonly save = async (): Promise<Saved> => {
    const aheadMs = this.#aheadMs;
    return { restore: async () => this.setAhead(aheadMs) };
  };
}
