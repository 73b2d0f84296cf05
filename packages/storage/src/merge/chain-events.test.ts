import { IdRegisterEventType, OnChainEventType } from "@lyman/protocol";
import { withStorage } from "@lyman/testing/storage";
import { alice, alicesOtherKey, mergeChain } from "@lyman/testing/storage-helpers";
import fc from "fast-check";
import { describe, expect, test } from "vitest";

describe("chain events", () => {
  test("custody and keys follow block and log index, in any arrival order", async () => {
    const [second, third] = [2, 3].map((byte) => Buffer.alloc(20, byte));
    const idEvent = (logIndex, idRegisterEventBody) =>
      alice.chainEvent(OnChainEventType.EVENT_TYPE_ID_REGISTER, { blockNumber: 1, logIndex, idRegisterEventBody });
    const latest = idEvent(2, { eventType: IdRegisterEventType.TRANSFER, to: third });
    const events = [
      alice.register(),
      idEvent(1, { eventType: IdRegisterEventType.TRANSFER, to: second }),
      latest,
      idEvent(3, { eventType: IdRegisterEventType.CHANGE_RECOVERY, recoveryAddress: second }),
      alice.addKey(2),
      { ...alice.removeKey(2), logIndex: 5 },
      alicesOtherKey.addKey(2),
    ];
    const property = fc.asyncProperty(fc.shuffledSubarray(events, { minLength: events.length }), (order) =>
      withStorage(async (storage) => {
        const { chain } = storage;
        expect(new Set(await mergeChain(storage, ...order))).toEqual(new Set(["ok"]));
        expect(chain.custody(1)).toEqual(latest);
        expect([second, third].map((address) => chain.custodyByAddress(address))).toEqual([undefined, latest]);
        expect(chain.activeKeys(1, {}).events).toEqual([alicesOtherKey.addKey(2)]);
        expect([chain.fids({}).fids, chain.fidCount()]).toEqual([[1], 1]);
      }),
    );
    await fc.assert(property, { seed: 1, numRuns: 20 });
  });

  test.each([
    ["no type", { ...alice.register(), type: 0 }, /type/],
    ["another type's body", { ...alice.register(), type: OnChainEventType.EVENT_TYPE_SIGNER }, /no body/],
    ["fid 0", { ...alice.register(), fid: 0 }, /fid is 0/],
    ["an fid beyond 32 bits", { ...alice.rent(), fid: 2 ** 32 }, /fid is 4294967296/],
    ["a timestamp in milliseconds", { ...alice.rent(), blockTimestamp: 1_800_000_000_000 }, /Unix seconds/],
  ])("an event with %s is rejected", (_, event, sentence) =>
    withStorage(async (storage) => {
      const [rejection] = await storage.mergeChainEvents([event]);
      expect(rejection.message).toMatch(sentence);
      expect((await storage.trie.root()).count).toBe(0);
    }),
  );
});
