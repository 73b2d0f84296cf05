// The event log's layout. RocksDB charges by the key, so a commit's events share pages.

import { joinBytes, readUint64, uint64 } from "@lyman/common";
import type { Entry, QUEUE_TABLE, Range, Reader, Transaction } from "@lyman/db";
import { encode, OpaqueEvents } from "@lyman/protocol";
import { inMemory } from "../schema/paging.ts";
import { Table } from "../schema/tables.ts";

/** From 2,048 bytes on, a value goes to a blob file. That is freed only with its last value, which may stay for ever. */
const MAX_PAGE_BYTES = 2000;
/** A tag and a length. */
const FRAMING_BYTES = 3;

export const EVENT_PAGES = joinBytes(Table.EventPages satisfies typeof QUEUE_TABLE);

export function lastIdOfPage(key: Buffer): number {
  return readUint64(key, EVENT_PAGES.length);
}

/** @param events Encoded, and with consecutive ids. */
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

/** The log as if it were a table of id → event, with an empty prefix. */
export function eventsById(reader: Reader): Pick<Reader, "entries"> {
  return {
    *entries(range: Range): Iterable<Entry> {
      // The range may end within a page, whose key then lies beyond it.
      const [lastPage] = reader.keys({ prefix: EVENT_PAGES, from: range.before, limit: 1 });
      const before = range.before && lastPage && uint64(lastIdOfPage(lastPage) + 1);
      for (const page of reader.entries({ prefix: EVENT_PAGES, from: range.from, before, reverse: range.reverse })) {
        yield* inMemory(eventsIn(page)).entries(range);
      }
    },
  };
}
