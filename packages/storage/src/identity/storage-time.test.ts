// What is deleted, and what is not, while the clock and the chain disagree.

import { OpaqueHubEvent, YEAR_SECONDS } from "@lyman/protocol";
import { withTempDir } from "@lyman/testing/databases";
import { holds, openTestStorage, withStorage } from "@lyman/testing/storage";
import { silentLogger, TestUser } from "@lyman/testing/users";
import { expect, test } from "vitest";

const alice = new TestUser(1);
const [RENTED_AT, DAY] = [1_800_000_000, 86_400];
const RETENTION_MS = 3 * DAY * 1000;
const casts = Array.from({ length: 150 }, (_, index) => alice.cast(index + 1));

const heldCount = (storage) => casts.filter((cast) => holds(storage, cast)).length;
const eventCount = (storage) => storage.events.read(0, { pageSize: 1000 }).items.length;
const readBlock = (storage, lastBlockTime, events = []) =>
  storage.mergeChainEvents(events, { nextChainBlock: 100, lastBlockTime });

/** Passes `work` a function that starts a hub on the same data, with its clock at a given second. */
const withStarts = (work, options = {}) =>
  withTempDir((path) => {
    const lines = [];
    const logger = { ...silentLogger, info: (fields, message) => lines.push({ ...fields, message }) };
    return work(async (clockSeconds, run) => {
      const storage = await openTestStorage(path, { clock: () => clockSeconds * 1000, logger, ...options });
      try {
        await run(storage);
        await Promise.all([storage.pruneExpired(), storage.trimEvents(RETENTION_MS)]);
        return { casts: heldCount(storage), events: eventCount(storage) };
      } finally {
        await storage.close();
      }
    }, lines);
  });

async function fill(storage) {
  const rents = [alice.rent(1, RENTED_AT - 10 * DAY), alice.rent(1, RENTED_AT, 4)];
  await readBlock(storage, RENTED_AT, [alice.register(), alice.addKey(), ...rents]);
  await storage.mergeMessages(casts.slice(0, -1));
}

test("storage expires by the last block read, whatever the clock says", () =>
  withStarts(async (start, lines) => {
    await start(RENTED_AT, fill);
    // By the clock, first one rent and then both have expired. A lower limit would make even a merge prune.
    const betweenExpiries = RENTED_AT + YEAR_SECONDS - DAY;
    expect(await start(betweenExpiries, (storage) => storage.mergeMessages(casts))).toMatchObject({ casts: 150 });
    expect(await start(RENTED_AT + 10 * YEAR_SECONDS, () => {})).toMatchObject({ casts: 150 });
    expect(lines).toEqual([]);

    expect(await start(RENTED_AT, (storage) => readBlock(storage, betweenExpiries))).toMatchObject({ casts: 100 });
    const asOf = new Date(betweenExpiries * 1000).toISOString();
    expect(lines).toEqual([
      { deleted: 50, asOf, timeSource: "last block read", message: expect.stringMatching(/^pruned .* expired/) },
    ]);
  }));

test("nothing expires in data whose cursor an older release stored without its time", () =>
  withStarts(async (start) => {
    await start(RENTED_AT, async (storage) => {
      await storage.mergeChainEvents([alice.register(), alice.addKey(), alice.rent(2, RENTED_AT)], {
        nextChainBlock: 9,
      });
      await storage.mergeMessages(casts);
    });
    expect(await start(RENTED_AT + 2 * YEAR_SECONDS, () => {})).toEqual({ casts: 150, events: 153 });
  }));

test("events outlast a clock that jumps either way, and go once the chain has moved on too", () =>
  withStarts(async (start, lines) => {
    const { events } = await start(RENTED_AT - YEAR_SECONDS, fill);
    for (const offset of [0, YEAR_SECONDS, 0])
      expect(await start(RENTED_AT + offset, () => {})).toMatchObject({ events });
    const later = (days) => start(RENTED_AT + days * DAY, (storage) => readBlock(storage, RENTED_AT + days * DAY));
    expect(await later(2)).toMatchObject({ events });
    expect(await later(4)).toMatchObject({ events: 0 });
    expect(lines).toEqual([{ deleted: events, retentionMs: RETENTION_MS, message: expect.stringMatching(/^trimmed/) }]);
  }));

test("a mirror's events outlast a clock that jumps", () =>
  withStarts(
    async (start) => {
      const { events } = await start(RENTED_AT, (storage) => storage.mergeChainEvents(alice.onboarding()));
      expect([events, await start(RENTED_AT + YEAR_SECONDS, () => {})]).toEqual([3, { casts: 0, events: 3 }]);
    },
    { isMirror: true },
  ));

test("events that a wrong clock numbered far ahead are still trimmed, and later ones are dated right", () => {
  let now = RENTED_AT + 500 * YEAR_SECONDS;
  const work = async (storage) => {
    await readBlock(storage, RENTED_AT, [alice.register(), alice.addKey()]);
    now = RENTED_AT;
    await readBlock(storage, RENTED_AT, [alice.rent()]);
    const events = storage.events.read(0).items.map((bytes) => OpaqueHubEvent.decode(bytes));
    expect(events.map(({ id }) => id - events[0].id)).toEqual([0, 1, 2]);
    expect(events[2].timestamp).toBe(RENTED_AT - 1_609_459_200);
    // The chain stands still, so only the time for which the hub has run can show that they are old.
    await expect.poll(() => storage.trimEvents(20).then(() => eventCount(storage))).toBe(0);
  };
  return withStorage(work, { clock: () => now * 1000 });
});
