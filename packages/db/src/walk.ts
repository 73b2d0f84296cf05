import { joinBytes } from "@lyman/protocol";
import type { Entry, Reader } from "./types.ts";

const ENTRIES_PER_PAGE = 256;

/** Every entry of a table. It reads a page at a time, so the caller may write and `await` in its loop. */
export function* walkTable(reader: Reader, table: number): Iterable<Entry> {
  let from: Buffer | undefined;
  do {
    const page: Entry[] = [...reader.entries({ prefix: joinBytes(table), from, limit: ENTRIES_PER_PAGE + 1 })];
    from = page.splice(ENTRIES_PER_PAGE)[0]?.key.subarray(1);
    yield* page;
  } while (from);
}
