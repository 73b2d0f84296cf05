// The sets against a naive model: a plain list, and the rules written out pair by pair.
import {
  chainEventSyncId,
  HubEvent,
  MessageType,
  messageSyncId,
  reopenMessage,
  SetId,
  UserDataType,
} from "@lyman/protocol";
import { beats, byAge, isRemove, setOf } from "@lyman/testing/naive-rules";
import { naiveTrie } from "@lyman/testing/naive-trie";
import { withStorage } from "@lyman/testing/storage";
import { propertyRuns, TestUser } from "@lyman/testing/users";
import fc from "fast-check";
import { expect, test } from "vitest";

const { LINK_COMPACT_STATE } = MessageType;
const users = [new TestUser(1), new TestUser(2)];
const onboarding = users.flatMap((user) => user.onboarding());
const ALL_SETS = Object.values(SetId).filter((value) => typeof value === "number");
/** Of one unit. The generators reach only this limit. */
const VERIFICATION_LIMIT = 5;

const hex = (message) => message.hash.toString("hex");

class Model {
  held = [];

  /** Returns whether the message was taken. */
  merge(message) {
    const limit = setOf(message) === SetId.Verifications ? VERIFICATION_LIMIT : Number.POSITIVE_INFINITY;
    const fellows = () =>
      this.held.filter((m) => m.data.fid === message.data.fid && setOf(m) === setOf(message)).sort(byAge);
    const addsToSet = !fellows().some((other) => beats(message, other));
    if (addsToSet && fellows().length >= limit && byAge(message, fellows()[0]) < 0) return false;
    if (this.held.some((other) => other.hash.equals(message.hash) || beats(other, message))) return false;
    this.held = [...this.held.filter((other) => !beats(message, other)), message];
    if (fellows().length > limit) this.held.splice(this.held.indexOf(fellows()[0]), 1);
    return true;
  }
}

const time = fc.integer({ min: 1, max: 6 });
const user = fc.constantFrom(...users);
const make = (build, ...parts) => fc.tuple(user, time, ...parts).map((args) => build(...args));
const castOf = (author, n) =>
  author.cast(n, `cast ${n}`, { mentions: [3, 3], mentionsPositions: [0, 0], parentUrl: "p" });
const [url, target, linkType] = [fc.constantFrom("a", "ab"), fc.constantFrom(3, 4), fc.constantFrom("follow", "block")];

/** Messages whose fate depends only on the others under their own key. */
const plainMessage = fc.oneof(
  make(castOf),
  make((author, at, n) => author.removeCast(at, castOf(author, n).hash), time),
  make(
    (author, at, verb, to, type) => author[verb](at, to, type),
    fc.constantFrom("react", "unreact"),
    url,
    fc.constantFrom(1, 2),
  ),
  make((author, at, verb, to, type) => author[verb](at, to, type), fc.constantFrom("link", "unlink"), target, linkType),
  make(
    (author, at, value, type) => author.setProfile(at, value, type),
    url,
    fc.constantFrom(UserDataType.BIO, UserDataType.URL),
  ),
);
const compactState = make(
  (author, at, fids, type) => author.compactLinks(at, fids, type),
  fc.subarray([3, 4]),
  linkType,
);
const verification = make(
  (author, at, verb, n) => author[verb](at, Buffer.alloc(20, n)),
  fc.constantFrom("verify", "verify", "unverify"),
  fc.nat(7),
);
const anyMessage = fc.oneof({ arbitrary: plainMessage, weight: 5 }, compactState, {
  arbitrary: verification,
  weight: 4,
});
const many = (message) => fc.array(message, { minLength: 20, maxLength: 80, size: "max" });
const twoOrders = (message) =>
  many(message).chain((list) => fc.tuple(fc.constant(list), fc.shuffledSubarray(list, { minLength: list.length })));

function heldBy(storage) {
  const lists = users.flatMap(({ fid }) => ALL_SETS.map((set) => storage.messages.allByFid(set, fid, {}).items));
  return lists.flat().map(reopenMessage);
}

function replayEventLog(storage) {
  const held = new Set();
  for (const event of storage.events.read(0).items.map((bytes) => HubEvent.decode(bytes))) {
    if (event.mergeMessageBody) held.add(hex(event.mergeMessageBody.message));
    const gone = [...(event.mergeMessageBody?.deletedMessages ?? []), event.pruneMessageBody?.message];
    for (const message of gone.filter(Boolean)) expect(held.delete(hex(message))).toBe(true);
  }
  return [...held];
}

/** The messages, and all that derives from them: indexes, counts, trie and event log. */
async function expectToHold(storage, expected) {
  const hashes = expected.map(hex).sort();
  expect(heldBy(storage).map(hex).sort()).toEqual(hashes);
  expect(replayEventLog(storage).sort()).toEqual(hashes);
  const ids = [...onboarding.map(chainEventSyncId), ...expected.map(messageSyncId)];
  expect((await storage.trie.root()).hash).toEqual(naiveTrie(ids).hash);

  const expectList = (page, isListed) => {
    const adds = expected.filter((message) => !isRemove(message) && isListed(message.data)).sort(byAge);
    expect(page.items.map(reopenMessage).map(hex)).toEqual(adds.map(hex));
  };
  const { messages } = storage;
  expectList(messages.castsByParent("p", {}), (data) => data.castAddBody);
  expectList(messages.castsByMention(3, {}), (data) => data.castAddBody);
  expectList(
    messages.reactionsByTarget("a", 2, {}),
    ({ reactionBody: body }) => body?.targetUrl === "a" && body.type === 2,
  );
  expectList(messages.linksByTarget(3, undefined, {}), (data) => data.linkBody?.targetFid === 3);
  expectList(messages.linksByFid(1, "block", {}), (data) => data.fid === 1 && data.linkBody?.type === "block");
  for (const { fid } of users) {
    const used = storage.storageLimits(fid).limits.reduce((sum, store) => sum + store.used, 0);
    expect(used).toBe(expected.filter(({ data }) => data.fid === fid && data.type !== LINK_COMPACT_STATE).length);
  }
}

function withHub(work) {
  return withStorage(async (storage) => {
    await storage.mergeChainEvents(onboarding);
    return work(storage);
  });
}

test("every outcome, and the final state, match the model, however messages are grouped into commits", async () => {
  const property = fc.asyncProperty(many(anyMessage), fc.integer({ min: 1, max: 80 }), (messages, batchSize) =>
    withHub(async (storage) => {
      const model = new Model();
      for (let start = 0; start < messages.length; start += batchSize) {
        const batch = messages.slice(start, start + batchSize);
        const rejections = await storage.mergeMessages(batch);
        expect(rejections.map((rejection) => !rejection)).toEqual(batch.map((message) => model.merge(message)));
      }
      await expectToHold(storage, model.held);
    }),
  );
  await fc.assert(property, { seed: 1, numRuns: propertyRuns(50) });
});

test("in any order, casts, reactions, links and user data end as the messages that nothing beats", async () => {
  const property = fc.asyncProperty(twoOrders(plainMessage), async (orders) => {
    const distinct = [...new Map(orders[0].map((message) => [hex(message), message])).values()];
    const unbeaten = distinct.filter((message) => !distinct.some((other) => beats(other, message)));
    for (const order of orders) {
      await withHub(async (storage) => {
        await storage.mergeMessages(order);
        await expectToHold(storage, unbeaten);
      });
    }
  });
  await fc.assert(property, { seed: 2, numRuns: propertyRuns(20) });
});

test("with compact states, shared addresses and pruning too, two hubs agree once they have traded messages", async () => {
  const property = fc.asyncProperty(twoOrders(anyMessage), ([orderA, orderB]) =>
    withHub((a) =>
      withHub(async (b) => {
        await Promise.all([a.mergeMessages(orderA), b.mergeMessages(orderB)]);
        for (let round = 0; round < 4; round++) {
          await a.mergeMessages(heldBy(b));
          await b.mergeMessages(heldBy(a));
        }
        expect(heldBy(a).map(hex)).toEqual(heldBy(b).map(hex));
        expect((await a.trie.root()).hash).toEqual((await b.trie.root()).hash);
      }),
    ),
  );
  await fc.assert(property, { seed: 3, numRuns: propertyRuns(30) });
});
