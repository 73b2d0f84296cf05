import { withStorage } from "@lyman/testing/storage";
import { TestUser } from "@lyman/testing/users";
import { expect, test } from "vitest";

const alice = new TestUser(1);

test("an aborted commit gives back its event ids, and has its quota refunded", () =>
  withStorage(async (storage) => {
    await storage.mergeChainEvents(alice.onboarding());
    const { nextId } = storage.events;
    let charged = 0;
    const charge = ({ data }, _units, onAbort) => {
      if (data.timestamp === 3) throw new Error("fault");
      charged++;
      onAbort(() => charged--);
    };
    const merge = (...times) =>
      storage.mergeMessages(
        times.map((time) => alice.cast(time)),
        { charge },
      );
    await expect(merge(1, 2, 3)).rejects.toThrow("fault");
    await storage.trie.flush();
    expect([storage.events.nextId, charged]).toEqual([nextId, 0]);

    // The first job runs twice, because its neighbour aborts their commit.
    await Promise.allSettled([merge(4), merge(3)]);
    expect(charged).toBe(1);
    expect(storage.events.get(storage.events.nextId - 1)).toBeDefined();
  }));

test.each([
  ["a range of blocks", undefined],
  ["a reorg", 1],
])("%s gives the event loop turns, and is still one commit", (_, replacesFrom) =>
  withStorage(async (storage) => {
    const reading = { chainId: 10, blocks: [{ number: 3, hash: "0x01" }] };
    await storage.mergeChainEvents(alice.onboarding(), {}, reading);
    const events = Array.from({ length: 1000 }, (_, index) => new TestUser(index + 2).register());
    const seen = [];
    // Only the merge of an event reads its timestamp.
    const onMerge = (event, listener) => {
      const { blockTimestamp } = event;
      Object.defineProperty(event, "blockTimestamp", { get: () => listener() && blockTimestamp });
    };
    onMerge(events[0], () => setImmediate(() => seen.push(`a turn with ${storage.chain.fidCount()} fid`)));
    onMerge(events.at(-1), () => seen.push("the last event"));
    await storage.mergeChainEvents(events, {}, { ...reading, replacesFrom });
    expect([seen[0], storage.chain.fidCount()]).toEqual(["a turn with 1 fid", replacesFrom ? 1000 : 1001]);
  }),
);
