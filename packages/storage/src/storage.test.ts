import { Database, Writer } from "@lyman/db";
import {
  FARCASTER_EPOCH_MS,
  FarcasterNetwork,
  HubEvent,
  HubEventType,
  IdRegisterEventType,
  MAX_REPLY_BYTES,
  messageSyncId,
  OnChainEventType,
  reopenMessage,
  SetId,
  SignerEventType,
  StoreType,
  YEAR_SECONDS,
} from "@lyman/protocol";
import { withTempDir } from "@lyman/testing/databases";
import { openTestStorage, withStorage } from "@lyman/testing/storage";
import { TestUser } from "@lyman/testing/users";
import { Trie } from "@lyman/trie";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { FORMAT_VERSION } from "./maintenance/migrations.ts";
import { TRIE_TABLES } from "./maintenance/sync-ids.ts";
import { writeMeta } from "./schema/meta.ts";

const alice = new TestUser(1);
const alicesOtherKey = new TestUser(1, 1);
const range = (count, from = 1) => Array.from({ length: count }, (_, index) => from + index);
const codes = (refusals) => refusals.map((refusal) => refusal?.errCode.replace("bad_request.", "") ?? "ok");
const merge = async (storage, ...messages) => codes(await storage.mergeMessages(messages));
const mergeChain = async (storage, ...events) => codes(await storage.mergeChainEvents(events));
const timesIn = (storage, set) =>
  storage.messages.allByFid(set, 1, {}).items.map((bytes) => reopenMessage(bytes).data.timestamp);
const eventsOf = (storage) => storage.events.read(0).items.map((bytes) => HubEvent.decode(bytes));
const countEvents = (storage, type) => eventsOf(storage).filter((event) => event.type === type).length;

function withAlice(work, units = 1) {
  return withStorage(async (storage) => {
    await storage.mergeChainEvents([...alice.onboarding(units), alicesOtherKey.addKey()]);
    await work(storage);
  });
}

describe("admission", () => {
  test("a message needs an fid, then a key, then storage, and a refusal changes nothing", () =>
    withStorage(async (storage) => {
      const outcomes = [];
      for (const event of alice.onboarding()) {
        const before = [await storage.trie.root(), eventsOf(storage)];
        outcomes.push(...(await merge(storage, alice.cast(1))));
        expect([await storage.trie.root(), eventsOf(storage)]).toEqual(before);
        await mergeChain(storage, event);
      }
      outcomes.push(...(await merge(storage, alice.cast(1), alice.cast(1))));
      expect(outcomes).toEqual(["unknown_fid", "unknown_signer", "no_storage", "ok", "duplicate"]);
    }));

  test("a key removed earlier in the same commit signs nothing", () =>
    withAlice(async (storage) => {
      await merge(storage, alice.cast(1));
      const [, outcomes] = await Promise.all([mergeChain(storage, alice.removeKey()), merge(storage, alice.cast(2))]);
      expect(outcomes).toEqual(["unknown_signer"]);
    }));

  test("an auth address cannot sign", () =>
    withStorage(async (storage) => {
      const event = alice.addKey();
      event.signerEventBody.keyType = 2;
      await mergeChain(storage, alice.register(), event, alice.rent());
      expect(await merge(storage, alice.cast(1))).toEqual(["unknown_signer"]);
      expect(storage.chain.activeKeys(1, {}).events).toEqual([event]);
    }));
});

describe("limits", () => {
  test("a full set prunes its oldest message as it merges, and refuses an older one", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(103, 10).map((time) => alice.cast(time)));
      expect(timesIn(storage, SetId.Casts)).toEqual(range(100, 13));
      expect(countEvents(storage, HubEventType.PRUNE_MESSAGE)).toBe(3);
      expect(await merge(storage, alice.cast(12), alice.cast(13))).toEqual(["prunable", "duplicate"]);
      expect(storage.storageLimits(1).limits.find(({ storeType }) => storeType === StoreType.CASTS)).toMatchObject({
        limit: 100,
        used: 100,
        earliestTimestamp: 13,
        earliestHash: alice.cast(13).hash,
      });

      await mergeChain(storage, alice.rent(1, undefined, 50));
      expect(await merge(storage, alice.cast(1))).toEqual(["ok"]);
      expect(storage.storageLimits(1).limits[0]).toMatchObject({ limit: 200, used: 101, earliestTimestamp: 1 });
    }));

  test("a full set takes an old remove whose cast it holds", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(100, 10).map((time) => alice.cast(time)));
      const removes = [alice.removeCast(1, alice.cast(500).hash), alice.removeCast(1, alice.cast(50).hash)];
      expect(await merge(storage, ...removes)).toEqual(["prunable", "ok"]);
      expect(storage.messages.cast(1, alice.cast(50).hash)).toBeUndefined();
    }));

  test("when rents run out, the sweep prunes to what is left", () => {
    const rentedAt = 1_800_000_000;
    let now = rentedAt;
    const work = async (storage) => {
      await mergeChain(
        storage,
        alice.register(),
        alice.addKey(),
        alice.rent(6, rentedAt),
        alice.rent(1, rentedAt + 50, 4),
      );
      await merge(storage, ...range(700).map((time) => alice.cast(time)), alice.link(1, 2), alice.compactLinks(1, []));
      const sweepAt = async (time) => {
        now = time;
        await storage.pruneExpired();
        return timesIn(storage, SetId.Casts);
      };
      expect(await sweepAt(rentedAt + YEAR_SECONDS - 1)).toEqual(range(700));
      // A merge makes room for itself, and leaves the rest to the sweep.
      now = rentedAt + YEAR_SECONDS;
      await merge(storage, alice.cast(701));
      expect(timesIn(storage, SetId.Casts)).toEqual(range(700, 2));
      expect(await sweepAt(now)).toEqual(range(100, 602));
      expect(await sweepAt(rentedAt + YEAR_SECONDS + 50)).toEqual([]);
      expect([timesIn(storage, SetId.Links), timesIn(storage, SetId.LinkCompactStates)]).toEqual([[], []]);
      expect(await merge(storage, alice.cast(701))).toEqual(["no_storage"]);
    };
    return withStorage(work, { clock: () => now * 1000 });
  });
});

describe("link compact state", () => {
  test("refuses what it would have deleted, with Hubble's codes, and can be fetched by sync id", () =>
    withAlice(async (storage) => {
      const state = alice.compactLinks(10, [2]);
      await merge(storage, state);
      const links = [
        alice.link(9, 2),
        alice.link(9, 3),
        alice.unlink(9, 4),
        alice.link(10, 5),
        alice.link(9, 3, "block"),
      ];
      expect(await merge(storage, ...links)).toEqual(["ok", "conflict", "prunable", "ok", "ok"]);
      expect(storage.messages.bySyncId(messageSyncId(state))).toEqual(state.bytes);
      expect(storage.messages.linkCompactStates(1, {}).items).toEqual([state.bytes]);
    }));

  test("an fid keeps the latest 64", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(70).map((time) => alice.compactLinks(time, [], `t${time}`)));
      expect(timesIn(storage, SetId.LinkCompactStates)).toEqual(range(64, 7));
    }));

  test("reports every deletion, though no single event lists more than 500", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(505).map((fid) => alice.link(1, fid)), alice.compactLinks(2, []));
      const merges = eventsOf(storage).filter((event) => event.mergeMessageBody);
      expect(merges.at(-1).mergeMessageBody.deletedMessages).toHaveLength(500);
      expect(countEvents(storage, HubEventType.PRUNE_MESSAGE)).toBe(5);
    }, 10));
});

describe("revocation", () => {
  test("takes all that the key signed, removes and compact states too, and nothing else", () =>
    withAlice(async (storage) => {
      const kept = alicesOtherKey.cast(5);
      const revoked = [alice.cast(1), alice.unreact(2, "u"), alice.compactLinks(3, []), alice.setProfile(4, "bio")];
      await merge(storage, kept, ...revoked);
      await mergeChain(storage, alice.removeKey());
      await expect.poll(() => countEvents(storage, HubEventType.REVOKE_MESSAGE)).toBe(revoked.length);
      expect(await storage.trie.lacking([kept, ...revoked].map(messageSyncId))).toEqual(revoked.map(messageSyncId));
      expect(await mergeChain(storage, alice.addKey(101))).toEqual(["conflict"]);
    }));

  test("goes on after a restart", () =>
    withTempDir(async (dir) => {
      const first = await openTestStorage(dir);
      await mergeChain(first, ...alice.onboarding(30));
      await merge(first, ...range(3000).map((time) => alice.cast(time)));
      await mergeChain(first, alice.removeKey());
      await first.close();

      const second = await openTestStorage(dir);
      expect(timesIn(second, SetId.Casts).length).toBeGreaterThan(2000);
      await expect.poll(() => timesIn(second, SetId.Casts)).toEqual([]);
      await second.close();
    }));

  test("a reset key is inactive until it is added again", () =>
    withAlice(async (storage) => {
      await merge(storage, alice.cast(1));
      await mergeChain(storage, alice.keyEvent(SignerEventType.ADMIN_RESET, 10));
      await storage.finishRevocations();
      expect(await merge(storage, alice.cast(1))).toEqual(["unknown_signer"]);
      await mergeChain(storage, alice.addKey(11));
      expect(await merge(storage, alice.cast(1))).toEqual(["ok"]);
    }));
});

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
  ])("an event with %s is refused", (_, event, sentence) =>
    withStorage(async (storage) => {
      const [refusal] = await storage.mergeChainEvents([event]);
      expect(refusal.message).toMatch(sentence);
      expect((await storage.trie.root()).count).toBe(0);
    }),
  );
});

describe("paging", () => {
  test("pages joined equal the whole, for any size, direction and time bounds", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(30).map((n) => alice.cast(1 + (n % 10), `cast ${n}`)));
      const whole = storage.messages.allByFid(SetId.Casts, 1, {}).items;
      const query = fc.record({
        pageSize: fc.nat(31),
        reverse: fc.boolean(),
        startTimestamp: fc.nat(11),
        stopTimestamp: fc.nat(11),
      });
      const property = fc.property(query, (options) => {
        const joined = [];
        let pageToken: Buffer | undefined;
        do {
          const page = storage.messages.allByFid(SetId.Casts, 1, { ...options, pageToken });
          joined.push(...page.items);
          pageToken = page.nextPageToken;
        } while (pageToken && joined.length <= whole.length);
        const expected = whole.filter((bytes) => {
          const { timestamp } = reopenMessage(bytes).data;
          return timestamp >= options.startTimestamp && timestamp <= (options.stopTimestamp || 99);
        });
        expect(joined).toEqual(options.reverse ? expected.toReversed() : expected);
      });
      fc.assert(property, { seed: 1, numRuns: 200 });
    }));

  test("a filter that finds nothing for long ends the page with a token", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(20_001).map((n) => alice.link(n, n, n > 20_000 ? "block" : "follow")));
      const first = storage.messages.linksByFid(1, "block", {});
      expect(first.items).toEqual([]);
      expect(storage.messages.linksByFid(1, "block", { pageToken: first.nextPageToken }).items).toHaveLength(1);
    }, 101));

  test("a page is cut short before it outgrows a reply", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(40).map((n) => alice.compactLinks(1, range(20_000, 100_000), `type${n}`)));
      const first = storage.messages.linkCompactStates(1, {});
      const second = storage.messages.linkCompactStates(1, { pageToken: first.nextPageToken });
      expect(Buffer.concat(first.items).length).toBeLessThan(MAX_REPLY_BYTES);
      expect([first.items.length + second.items.length, second.nextPageToken]).toEqual([40, undefined]);
    }));
});

test("event ids rise across trimming, a restart and a clock that steps back", () =>
  withTempDir(async (dir) => {
    let now = FARCASTER_EPOCH_MS + 10_000;
    const first = await openTestStorage(dir, { clock: () => now });
    await mergeChain(first, alice.register(), alice.addKey());
    now += 5000;
    await mergeChain(first, alice.rent());
    expect(eventsOf(first).map(({ id }) => id)).toEqual([10_000 * 4096, 10_000 * 4096 + 1, 15_000 * 4096]);
    await first.trimEvents(1000);
    expect(eventsOf(first)).toMatchObject([{ timestamp: 15, mergeOnChainEventBody: { onChainEvent: alice.rent() } }]);
    now += 5000;
    await first.trimEvents(1000);
    await first.close();

    const second = await openTestStorage(dir, { clock: () => FARCASTER_EPOCH_MS });
    await merge(second, alice.cast(1));
    expect(eventsOf(second).map(({ id }) => id)).toEqual([15_000 * 4096 + 1]);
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
    expect(storage.events.startAfterLoss(first.event.id + 1, 60_000)).toBe(15_000 * 4096);
    expect([0, 10_000 * 4096 + 2].map((id) => storage.events.startAfterLoss(id, 60_000))).toEqual([
      undefined,
      undefined,
    ]);
  };
  return withStorage(work, { clock: () => now });
});

test("a rebuild mends a trie that has drifted from the messages", () =>
  withTempDir(async (dir) => {
    const storage = await openTestStorage(dir);
    await mergeChain(storage, ...alice.onboarding(3));
    await merge(storage, ...range(300).map((time) => alice.cast(time)));
    const root = await storage.trie.root();
    await storage.close();

    const db = await Database.open(dir);
    const writer = new Writer(db);
    const trie = new Trie(db, writer, TRIE_TABLES);
    await writer.run((_tx) => [
      trie.delete(messageSyncId(alice.cast(7))),
      range(5000, 1000).map((n) =>
        trie.insert(messageSyncId({ data: { type: 1, fid: 1, timestamp: n }, hash: Buffer.alloc(20) })),
      ),
    ]);
    db.close();

    const drifted = await openTestStorage(dir);
    expect(await drifted.trie.root()).not.toEqual(root);
    await drifted.rebuildTrie();
    expect(await drifted.trie.root()).toEqual(root);
    await drifted.close();
  }));

describe("opening", () => {
  test("another network's database is refused, and stays whole", () =>
    withTempDir(async (dir) => {
      const storage = await openTestStorage(dir);
      await mergeChain(storage, alice.register());
      await storage.close();
      const asMainnet = openTestStorage(dir, { network: FarcasterNetwork.MAINNET });
      await expect(asMainnet).rejects.toThrow(/belongs to network devnet \(3\), not mainnet \(1\)/);
      const reopened = await openTestStorage(dir);
      expect(reopened.chain.fidCount()).toBe(1);
      await reopened.close();
    }));

  test("a newer format is refused", () =>
    withTempDir(async (dir) => {
      const db = await Database.open(dir);
      await new Writer(db).run((tx) => writeMeta(tx, "format", FORMAT_VERSION + 1));
      db.close();
      await expect(openTestStorage(dir)).rejects.toThrow(new RegExp(`has format ${FORMAT_VERSION + 1}.*upgrade Lyman`));
    }));
});
