// A pass over a table yields a verdict for each thing that it looks at. It never writes, and holds no iterator open.

import { uint64 } from "@lyman/common";
import { type Comparison, type Entry, type Reader, walkTable } from "@lyman/db";
import { metaKey } from "../../schema/meta.ts";
import type { Table } from "../../schema/tables.ts";
import { unlessMalformed } from "../malformed.ts";

export interface Finding extends Comparison {
  /** The entry is an original, and its bytes are not what was stored. */
  isCorrupt?: boolean;
}

/** Undefined for something sound. */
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
 * Finds the entries that nothing accounts for.
 * @param derive Gives the entries that follow from the original that an entry points to.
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
