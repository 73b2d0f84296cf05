import type { Reader, Transaction, Writer } from "@lyman/db";
import { joinBytes, type SetId, uint32 } from "@lyman/protocol";
import { LRUCache } from "lru-cache";
import { Table } from "../tables.ts";

const CACHED_SETS = 50_000;

/** How full one set of one fid is. */
export interface Usage {
  readonly fid: number;
  readonly set: SetId;
  count: number;
  /** No message is older. Pruning seeks from here, past the tombstones of all that it pruned before. */
  floor: number;
}

export function usageKey(fid: number, set: SetId): Buffer {
  return joinBytes(Table.Usage, uint32(fid), set);
}

function cacheKey(fid: number, set: SetId): number {
  return fid * 256 + set;
}

export function encodeUsage({ count, floor }: Usage): Buffer {
  return joinBytes(uint32(count), uint32(floor));
}

export function readUsage(reader: Reader, fid: number, set: SetId): Usage {
  const value = reader.get(usageKey(fid, set));
  return { fid, set, count: value?.readUInt32BE(0) ?? 0, floor: value?.readUInt32BE(4) ?? 0 };
}

/** The writer's view of usage. Each changed count is written once per commit, in that commit. */
export class UsageLedger {
  readonly #cached = new LRUCache<number, Usage>({ max: CACHED_SETS });
  readonly #changed = new Map<number, Usage>();

  constructor(writer: Writer) {
    writer.enlist({
      beforeCommit: (tx) => this.#write(tx),
      afterAbort: () => {
        this.#changed.clear();
        this.#cached.clear();
      },
    });
  }

  get(tx: Transaction, fid: number, set: SetId): Readonly<Usage> {
    const key = cacheKey(fid, set);
    let usage = this.#changed.get(key) ?? this.#cached.get(key);
    if (!usage) {
      usage = readUsage(tx, fid, set);
      this.#cached.set(key, usage);
    }
    return usage;
  }

  /** The usage, to be changed in place. */
  edit(tx: Transaction, fid: number, set: SetId): Usage {
    const usage = this.get(tx, fid, set);
    this.#changed.set(cacheKey(fid, set), usage);
    return usage;
  }

  #write(tx: Transaction): void {
    for (const usage of this.#changed.values()) tx.put(usageKey(usage.fid, usage.set), encodeUsage(usage));
    this.#changed.clear();
  }
}
