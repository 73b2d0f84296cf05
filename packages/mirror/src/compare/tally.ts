// Adds up what a round of work deleted and kept, so that the log has one line for each reason and not one for each fid.
import type { Logger } from "@lyman/common";
import { countOf, type Records } from "./records.ts";

type Deleted = Record<"fids" | keyof Records, number>;

export class Tally {
  readonly #deleted = new Map<string, Deleted>();
  readonly #kept = new Map<string, { firstFid: number; fids: number; records: number }>();

  deleted(records: Records, reason: string): void {
    if (countOf(records) === 0) return;
    const sum = this.#deleted.get(reason) ?? { fids: 0, messages: 0, chainEvents: 0, names: 0, keys: 0 };
    sum.fids++;
    for (const [kind, { length }] of Object.entries(records)) sum[kind as keyof Records] += length;
    this.#deleted.set(reason, sum);
  }

  kept(fid: number, records: number, reason: string): void {
    const sum = this.#kept.get(reason) ?? { firstFid: fid, fids: 0, records: 0 };
    this.#kept.set(reason, { ...sum, fids: sum.fids + 1, records: sum.records + records });
  }

  log(logger: Logger): void {
    for (const [reason, sum] of this.#deleted) logger.info({ ...sum, reason }, "deleted records from the mirror");
    for (const [reason, sum] of this.#kept) logger.warn({ ...sum, reason }, "kept records that the upstream lacks");
  }
}
