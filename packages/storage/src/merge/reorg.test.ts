import { joinBytes, uint32 } from "@lyman/common";
import { MessageType, OnChainEventType, UserDataType } from "@lyman/protocol";
import { deliver, holds, withStorage } from "@lyman/testing/storage";
import { TestUser } from "@lyman/testing/users";
import fc from "fast-check";
import { expect, test } from "vitest";

const NOW = 100_000_000;
const FORK = 10;
const [alice, bob] = [new TestUser(1), new TestUser(2)];
const [app, gasless, bobsApp, buyersApp] = [1, 2, 3, 4].map((keyNumber) => new TestUser(1, keyNumber));
const buyer = Buffer.alloc(20, 9);
const word = (bytes) => joinBytes(Buffer.alloc(32 - bytes.length), bytes);

/** Signatures are checked before storage sees a message, so this names its custodian and leaves the signature out. */
function grant(user, custodian, requester = { fid: 1, custodyAddress: custodian }) {
  const request = [uint32(32), uint32(requester.fid), requester.custodyAddress, uint32(128), uint32(NOW)];
  const terms = { nonce: 1, deadline: NOW, ttl: 50, scopes: [MessageType.CAST_ADD] };
  const keyAddBody = { key: user.key.publicKey, metadata: joinBytes(...request.map(word)), ...terms };
  return { ...user.sign(MessageType.KEY_ADD, NOW, { keyAddBody }), custodian };
}

const pro = (user) =>
  user.chainEvent(OnChainEventType.EVENT_TYPE_TIER_PURCHASE, { tierPurchaseEventBody: { tierType: 1, forDays: 30 } });
const inBlocks = (events, from) => events.map((event, index) => ({ ...event, blockNumber: from + index }));

async function read(storage, events, replacesFrom) {
  await storage.mergeChainEvents(events, {}, { chainId: 10, blocks: [], replacesFrom });
  await Promise.all([storage.finishRevocations(), storage.pruneExpired()]);
}

async function stateOf(storage) {
  const { chain } = storage;
  return {
    root: await storage.trie.root(),
    fidCount: chain.fidCount(),
    byAddress: [alice.custodyAddress, bob.custodyAddress, buyer].map((address) => chain.custodyByAddress(address)),
    accounts: [1, 2].map((fid) => [chain.custody(fid), chain.activeKeys(fid, {}), storage.storageLimits(fid)]),
  };
}

test("after a reorg, a hub equals one that read only the new chain", async () => {
  const base = inBlocks(alice.onboarding(), 1);
  const events = [
    ...bob.onboarding(),
    app.addKey(),
    alice.removeKey(),
    alice.rent(2),
    alice.transferTo(buyer),
    alice.transferTo(alice.custodyAddress),
    pro(alice),
  ];
  const messages = [
    grant(gasless, alice.custodyAddress),
    grant(buyersApp, buyer),
    grant(bobsApp, alice.custodyAddress, bob),
    alice.lend(NOW, 2, 1),
    ...[alice, app, gasless, bobsApp, buyersApp, bob].map((user) => user.cast(NOW, `by ${user.keyNumber}`)),
    ...Array.from({ length: 8 }, (_, index) => app.verify(NOW + index, Buffer.alloc(20, index + 10))),
    app.prove(NOW, "buyer.eth", buyer),
    app.setProfile(106_000_000, "https://example.com/banner.png", UserDataType.BANNER),
  ];
  const fork = fc.shuffledSubarray(events, { minLength: 3 }).map((chosen) => inBlocks(chosen, FORK));

  async function check(lost, won) {
    const expected = await withStorage(async (fresh) => {
      await read(fresh, [...base, ...won]);
      await deliver(fresh, [messages]);
      return { state: await stateOf(fresh), held: messages.filter((message) => holds(fresh, message)) };
    });
    await withStorage(async (storage) => {
      await read(storage, [...base, ...lost]);
      await deliver(storage, [messages]);
      const before = messages.filter((message) => holds(storage, message));
      await read(storage, won, FORK);
      // With no help from a peer, it has kept all that both chains allow, and nothing else.
      const kept = before.filter((message) => holds(storage, message));
      expect(kept).toEqual(before.filter((message) => expected.held.includes(message)));
      await deliver(storage, [messages]);
      expect(await stateOf(storage)).toEqual(expected.state);
    });
  }
  // All goes; all moves by a block; all but Pro comes again.
  const all = events.toSpliced(4, 1);
  const examples = [[], all, all.slice(0, -1)].map((won) => [inBlocks(all, FORK), inBlocks(won, FORK + 1)]);
  await fc.assert(fc.asyncProperty(fork, fork, check), { seed: 5, numRuns: 8, examples });
});

test("events that the admin stored outlast a reorg, even if the watcher read them too", () =>
  withStorage(async (storage) => {
    const [admins, watchers] = [inBlocks(alice.onboarding(), FORK), inBlocks(bob.onboarding(), FORK)];
    await storage.mergeChainEvents(admins);
    await read(storage, [...admins, ...watchers]);
    await read(storage, [], FORK);
    expect(storage.chain.fids({}).fids).toEqual([1]);
    expect((await storage.trie.root()).count).toBe(3);
  }));

test("gasless keys come back with a registration that a reorg had undone", () =>
  withStorage(async (storage) => {
    const key = grant(gasless, alice.custodyAddress);
    await read(storage, inBlocks([alice.register()], FORK));
    await deliver(storage, [key]);
    await read(storage, [], FORK);
    expect(holds(storage, key)).toBe(false);
    await read(storage, inBlocks([alice.register()], FORK + 5));
    expect(holds(storage, key)).toBe(true);
  }));
