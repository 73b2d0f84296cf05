import { joinBytes, uint32 } from "@lyman/common";
import { Journal, type Reader, type Transaction, type Writer } from "@lyman/db";
import type { SetId } from "@lyman/protocol";
import { LRUCache } from "lru-cache";
import { Table } from "../schema/tables.ts";

const CACHED_SETS = 30_000;
/** Past either, the journal goes into the table. The first bounds that commit, and the second the start-up. */
const MAX_UNFLUSHED_SETS = 2048;
const MAX_JOURNAL_PAGES = 256;

/** In a page of the journal: fid, set, count, floor. */
const JOURNAL_ENTRY_BYTES = 4 + 1 + 4 + 4;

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

/** From the table alone, which is right only once the journal is settled. */
export function readUsage(reader: Reader, fid: number, set: SetId): Usage {
  const value = reader.get(usageKey(fid, set));
  return { fid, set, count: value?.readUInt32BE(0) ?? 0, floor: value?.readUInt32BE(4) ?? 0 };
}

function encodePage(usages: ReadonlySet<Usage>): Buffer {
  const page = Buffer.allocUnsafe(usages.size * JOURNAL_ENTRY_BYTES);
  let offset = 0;
  for (const { fid, set, count, floor } of usages) {
    offset = page.writeUInt8(set, page.writeUInt32BE(fid, offset));
    offset = page.writeUInt32BE(floor, page.writeUInt32BE(count, offset));
  }
  return page;
}

function* decodePage(page: Buffer): Iterable<Usage> {
  for (let at = 0; at + JOURNAL_ENTRY_BYTES <= page.length; at += JOURNAL_ENTRY_BYTES) {
    const [fid, set] = [page.readUInt32BE(at), page.readUInt8(at + 4)];
    yield { fid, set, count: page.readUInt32BE(at + 5), floor: page.readUInt32BE(at + 9) };
  }
}

/** Usage that the table does not show yet. An active fid then costs one write for many messages. */
export class UnflushedUsage {
  readonly #journal = new Journal(Table.UsageJournal);
  readonly #usages = new Map<number, Usage>();
  readonly #unwritten = new Set<Usage>();

  /** Of what is committed. */
  constructor(reader: Reader) {
    for (const page of this.#journal.load(reader)) for (const usage of decodePage(page)) this.add(usage);
    this.#unwritten.clear();
  }

  get all(): Iterable<Usage> {
    return this.#usages.values();
  }

  get(fid: number, set: SetId): Usage | undefined {
    return this.#usages.get(cacheKey(fid, set));
  }

  add(usage: Usage): void {
    this.#usages.set(cacheKey(usage.fid, usage.set), usage);
    this.#unwritten.add(usage);
  }

  /** Returns whether that has settled it, and so used it up. */
  write(tx: Transaction): boolean {
    if (this.#unwritten.size === 0) return false;
    const isDue = this.#usages.size > MAX_UNFLUSHED_SETS || this.#journal.pageCount >= MAX_JOURNAL_PAGES;
    if (isDue) this.flush(tx);
    else this.#journal.append(tx, encodePage(this.#unwritten));
    this.#unwritten.clear();
    return isDue;
  }

  flush(tx: Transaction): void {
    for (const usage of this.#usages.values()) tx.put(usageKey(usage.fid, usage.set), encodeUsage(usage));
    this.#journal.clear(tx);
  }
}

/** Every set's usage. A change is durable with the commit that makes it. */
export class UsageLedger {
  readonly #cached = new LRUCache<number, Usage>({ max: CACHED_SETS });
  /** Of the sets that the commit under way has changed, how they were. */
  readonly #committed = new Map<number, Usage>();
  #unflushed: UnflushedUsage;

  constructor(db: Reader, writer: Writer) {
    let wasFlushed = false;
    this.#unflushed = new UnflushedUsage(db);
    writer.enlist({
      beforeCommit: (tx) => {
        wasFlushed = this.#unflushed.write(tx);
      },
      // Not sooner: until the commit, a reader would find the table behind.
      afterCommit: () => {
        this.#committed.clear();
        if (wasFlushed) this.#unflushed = new UnflushedUsage(db);
      },
      afterAbort: () => {
        this.#unflushed = new UnflushedUsage(db);
        this.#cached.clear();
        this.#committed.clear();
      },
    });
  }

  /** For readers. */
  committed(db: Reader, fid: number, set: SetId): Readonly<Usage> {
    return this.#committed.get(cacheKey(fid, set)) ?? this.#unflushed.get(fid, set) ?? readUsage(db, fid, set);
  }

  get(tx: Transaction, fid: number, set: SetId): Readonly<Usage> {
    let usage = this.#unflushed.get(fid, set) ?? this.#cached.get(cacheKey(fid, set));
    if (!usage) {
      usage = readUsage(tx, fid, set);
      this.#cached.set(cacheKey(fid, set), usage);
    }
    return usage;
  }

  /** The usage, to be changed in place. */
  edit(tx: Transaction, fid: number, set: SetId): Usage {
    const usage = this.get(tx, fid, set);
    if (!this.#committed.has(cacheKey(fid, set))) this.#committed.set(cacheKey(fid, set), { ...usage });
    this.#unflushed.add(usage);
    return usage;
  }
}
