import { joinBytes, uint32 } from "@lyman/common";
import { lruCache } from "@lyman/common/lru";
import { Journal, type Reader, type Transaction, type Writer } from "@lyman/db";
import type { SetId } from "@lyman/protocol";
import { Table } from "../schema/tables.ts";

const CACHED_SETS = 30_000;
/** The journal is flushed at either limit. The set limit bounds a flush's size, and the page limit start-up time. */
const MAX_UNFLUSHED_SETS = 2048;
const MAX_JOURNAL_PAGES = 256;

/** An entry in a journal page holds fid, set, count and floor. */
const JOURNAL_ENTRY_BYTES = 4 + 1 + 4 + 4;

/** How full one set of one fid is. */
export interface Usage {
  readonly fid: number;
  readonly set: SetId;
  count: number;
  /** No message in the set is older than this timestamp. Pruning seeks from here, to skip RocksDB's tombstones. */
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

/** Reads only the Usage table, so the result is stale if the journal has a newer entry. */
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

/** Usage changes that are only in the journal so far. Batching them saves a table write for most messages. */
export class UnflushedUsage {
  readonly #journal = new Journal(Table.UsageJournal);
  readonly #usages = new Map<number, Usage>();
  readonly #unwritten = new Set<Usage>();

  /** Loads the committed journal. */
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

  /** Journals the changes, or flushes if a limit is reached. Returns true if it flushed; discard this instance then. */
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

/** Tracks the usage of every set. Each change is saved in the commit that makes it. */
export class UsageLedger {
  readonly #cached = lruCache<number, Usage>(CACHED_SETS);
  /** The last committed usage of each set that the open transaction has changed. */
  readonly #committed = new Map<number, Usage>();
  #unflushed: UnflushedUsage;

  constructor(db: Reader, writer: Writer) {
    let wasFlushed = false;
    this.#unflushed = new UnflushedUsage(db);
    writer.enlist({
      beforeCommit: (tx) => {
        wasFlushed = this.#unflushed.write(tx);
      },
      // Drop the flushed entries only now: until the commit, readers still see the old values in the table.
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

  /** Returns the usage as of the last commit, for queries outside a transaction. */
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

  /** Returns the usage for the caller to change in place. The change is saved with the transaction. */
  edit(tx: Transaction, fid: number, set: SetId): Usage {
    const usage = this.get(tx, fid, set);
    if (!this.#committed.has(cacheKey(fid, set))) this.#committed.set(cacheKey(fid, set), { ...usage });
    this.#unflushed.add(usage);
    return usage;
  }
}
