import { EMPTY, readUint64, uint64 } from "@lyman/common";
import { withDatabase } from "@lyman/testing/databases";
import fc from "fast-check";
import { expect, test } from "vitest";
import { EVENT_PAGES, eventsById, writeEvents } from "./event-pages.ts";

test("any range of ids reads the same from pages as from a list", () =>
  withDatabase(async (db, writer) => {
    const ids = [];
    const eventOf = (id) => Buffer.alloc(id % 3 === 0 ? 1200 : 10, id);
    for (const [lastId, count] of [
      [3, 1],
      [9, 6],
      [12, 0],
      [30, 14],
      [35, 2],
    ]) {
      const run = Array.from({ length: count }, (_, index) => lastId - count + 1 + index);
      await writer.run((tx) => writeEvents(tx, lastId, run.map(eventOf)));
      ids.push(...run);
    }
    expect([...db.keys({ prefix: EVENT_PAGES })]).toHaveLength(9);

    const property = fc.property(fc.nat(40), fc.nat(40), fc.boolean(), (from, before, reverse) => {
      const read = [...eventsById(db).entries({ prefix: EMPTY, from: uint64(from), before: uint64(before), reverse })];
      const expected = ids.filter((id) => id >= from && id < before);
      expect(read.map(({ key }) => readUint64(key))).toEqual(reverse ? expected.toReversed() : expected);
      expect(read.every(({ key, value }) => value.equals(eventOf(readUint64(key))))).toBe(true);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  }));
