// The event log's layout. RocksDB's write cost is mostly per key, so a commit's events are packed into pages.

import { joinBytes, readUint64, uint64 } from "@lyman/common";
import type { Entry, QUEUE_TABLE, Range, Reader, Transaction } from "@lyman/db";
import { encode, OpaqueEvents } from "@lyman/protocol";
import { inMemory } from "../schema/paging.ts";
import { Table } from "../schema/tables.ts";

/** RocksDB puts values of 2,048 bytes or more in blob files, and one long-lived value keeps a whole file on disk. */
const MAX_PAGE_BYTES = 2000;
/** The protobuf tag and length that each event adds to a page. */
const FRAMING_BYTES = 3;

export const EVENT_PAGES = joinBytes(Table.EventPages satisfies typeof QUEUE_TABLE);

export function lastIdOfPage(key: Buffer): number {
  return readUint64(key, EVENT_PAGES.length);
}

/** Writes encoded events as pages. Their ids must be consecutive and end with `lastId`. */
export function writeEvents(tx: Transaction, lastId: number, events: readonly Buffer[]): void {
  let [start, bytes] = [0, 0];
  for (const [index, event] of events.entries()) {
    const next = events[index + 1];
    bytes += FRAMING_BYTES + event.length;
    if (next && bytes + next.length <= MAX_PAGE_BYTES) continue;
    const page = encode(OpaqueEvents, { events: events.slice(start, index + 1) });
    tx.put(joinBytes(EVENT_PAGES, uint64(lastId - (events.length - 1 - index))), page);
    [start, bytes] = [index + 1, 0];
  }
}

export function eventCountOf({ value }: Entry): number {
  return OpaqueEvents.decode(value).events.length;
}

function eventsIn({ key, value }: Entry): Entry[] {
  const { events } = OpaqueEvents.decode(value);
  const firstId = lastIdOfPage(key) - events.length + 1;
  return events.map((event, index) => ({ key: uint64(firstId + index), value: event }));
}

/** Presents the pages as a table of id → event with an empty prefix, so that `readPage` can read them. */
export function eventsById(reader: Reader): Pick<Reader, "entries"> {
  return {
    *entries(range: Range): Iterable<Entry> {
      // A page's key is its last id, so the page that holds the range's end may have a key beyond the range.
      const [lastPage] = reader.keys({ prefix: EVENT_PAGES, from: range.before, limit: 1 });
      const before = range.before && lastPage && uint64(lastIdOfPage(lastPage) + 1);
      for (const page of reader.entries({ prefix: EVENT_PAGES, from: range.from, before, reverse: range.reverse })) {
        yield* inMemory(eventsIn(page)).entries(range);
      }
    },
  };
}
