// A check pass yields a verdict for each entry that it examines. It never writes, and holds no iterator open.
// "Originals" are the messages, chain events and fnames, from which the other tables are derived.

import { uint64 } from "@lyman/common";
import { type Comparison, type Entry, type Reader, walkTable } from "@lyman/db";
import { metaKey } from "../../schema/meta.ts";
import type { Table } from "../../schema/tables.ts";
import { unlessMalformed } from "../malformed.ts";

export interface Finding extends Comparison {
  /** True if the entry is an original whose bytes have changed, so that it cannot be recomputed. */
  isCorrupt?: boolean;
}

/** Undefined means that there is nothing to report. A finding is damage only if `found` differs from `expected`. */
export type Verdict = Finding | undefined;

export function expectEntry(reader: Reader, { key, value }: Entry): Finding {
  return { key, found: reader.get(key), expected: value };
}

export function expectCounter(reader: Reader, name: "fidCount" | "fnameCount", count: number): Verdict {
  const key = metaKey(name);
  return count === 0 && !reader.get(key) ? undefined : expectEntry(reader, { key, value: uint64(count) });
}

export function stray({ key, value }: Entry): Finding {
  return { key, found: value, expected: undefined };
}

export function corrupt(entry: Entry): Finding {
  return { ...stray(entry), isCorrupt: true };
}

/**
 * Finds the entries of a derived table that no original accounts for.
 * @param derive Returns the entries that should exist for the original to which an entry points.
 */
export function* findStrays(
  reader: Reader,
  table: Table,
  derive: (entry: Entry) => readonly Entry[] | undefined,
): Iterable<Verdict> {
  for (const entry of walkTable(reader, table)) {
    yield unlessMalformed(() => derive(entry))?.some(({ key }) => key.equals(entry.key)) ? undefined : stray(entry);
  }
}
