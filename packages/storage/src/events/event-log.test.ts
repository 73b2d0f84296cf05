import { blockOf, FARCASTER_EPOCH_MS } from "@lyman/protocol";
import { withTempDir } from "@lyman/testing/databases";
import { openTestStorage, withStorage } from "@lyman/testing/storage";
import { alice, eventsOf, merge, mergeChain } from "@lyman/testing/storage-helpers";
import { expect, test } from "vitest";

test("event ids rise across trimming, a restart and a clock that steps back", () =>
  withTempDir(async (dir) => {
    let now = FARCASTER_EPOCH_MS + 10_000;
    const first = await openTestStorage(dir, { clock: () => now });
    await mergeChain(first, alice.register(), alice.addKey());
    now += 5000;
    await mergeChain(first, alice.rent());
    expect(eventsOf(first).map(({ id }) => id)).toEqual([10_000 * 4096 + 1, 10_000 * 4096 + 2, 15_000 * 4096 + 1]);
    await first.trimEvents(1000);
    expect(eventsOf(first)).toMatchObject([{ timestamp: 15, mergeOnChainEventBody: { onChainEvent: alice.rent() } }]);
    now += 5000;
    await first.trimEvents(1000);
    await first.close();

    const second = await openTestStorage(dir, { clock: () => FARCASTER_EPOCH_MS });
    await merge(second, alice.cast(1));
    expect(eventsOf(second).map(({ id }) => id)).toEqual([15_000 * 4096 + 2]);
    await second.close();
  }));

test("a follower whose next events were trimmed is told, and not handed a gap", () => {
  let now = FARCASTER_EPOCH_MS + 10_000;
  const work = async (storage) => {
    await mergeChain(storage, alice.register());
    const events = storage.events.follow(0, new AbortController().signal);
    const { value: first } = await events.next();
    await mergeChain(storage, alice.addKey());
    now += 5000;
    await mergeChain(storage, alice.rent());
    await storage.trimEvents(1000);
    await expect(events.next()).rejects.toThrow(/fell behind/);
    expect(storage.events.startAfterLoss(first.event.id + 1, 60_000)).toBe(15_000 * 4096 + 1);
    expect([0, 10_000 * 4096 + 3].map((id) => storage.events.startAfterLoss(id, 60_000))).toEqual([
      undefined,
      undefined,
    ]);
  };
  return withStorage(work, { clock: () => now });
});

test("no event falls into a closed block, whatever the clock does", () => {
  let now = FARCASTER_EPOCH_MS + 10_001;
  const work = async (storage) => {
    const lastBlock = () => blockOf(eventsOf(storage).at(-1).id);
    await mergeChain(storage, alice.register());
    // The clock stands still, so the block is closed early for its event to be seen.
    expect(storage.events.closeBlock()).toBe(lastBlock());
    await mergeChain(storage, alice.addKey());
    expect(lastBlock()).toBe(2501);

    now += 60_000;
    const closed = storage.events.closeBlock();
    now -= 30_000;
    const writing = mergeChain(storage, alice.rent());
    expect(storage.events.closeBlock()).toBe(closed);
    await writing;
    expect(lastBlock()).toBe(closed + 1);
    await expect.poll(() => storage.events.closeBlock()).toBe(closed + 1);
  };
  return withStorage(work, { clock: () => now });
});
