// Signatures are checked before storage sees a message, so these name their custodian and leave the signature out.

import { joinBytes, uint32 } from "@lyman/common";
import { farcasterToUnixTime, MessageType } from "@lyman/protocol";
import { deliver, holds, withStorage } from "@lyman/testing/storage";
import { propertyRuns, TestUser } from "@lyman/testing/users";
import fc from "fast-check";
import { describe, expect, test } from "vitest";

const { CAST_ADD, REACTION_ADD, KEY_ADD, KEY_REMOVE } = MessageType;
const NOW = 100_000_000;
const alice = new TestUser(1);
const [app, otherApp, stranger] = [1, 2, 99].map((keyNumber) => new TestUser(1, keyNumber));
const [first, second] = [alice.custodyAddress, Buffer.alloc(20, 2)];
const word = (bytes) => joinBytes(Buffer.alloc(32 - bytes.length), bytes);

function add(user, { by = first, envelope = user, at = NOW, nonce = 1, deadline = NOW + 100, ...terms } = {}) {
  const metadata = joinBytes(...[uint32(32), uint32(1), by, uint32(128), uint32(deadline)].map(word));
  const body = {
    key: user.key.publicKey,
    nonce,
    deadline,
    metadata,
    ttl: 50,
    scopes: [CAST_ADD, REACTION_ADD],
    ...terms,
  };
  return { ...envelope.sign(KEY_ADD, at, { keyAddBody: body }), custodian: by };
}

function remove(user, { by = first, envelope = stranger, at = NOW, nonce = 2, deadline = NOW + 100 } = {}) {
  const body = { key: user.key.publicKey, nonce, deadline, signatureType: 1 };
  return { ...envelope.sign(KEY_REMOVE, at, { keyRemoveBody: body }), custodian: by };
}

const resign = (user, at = NOW) =>
  user.sign(KEY_REMOVE, at, { keyRemoveBody: { key: user.key.publicKey, deadline: NOW + 100, signatureType: 2 } });

const gaslessKeys = (storage) => storage.signers.signers(1, {}).signers.filter(({ ttl }) => ttl);

describe("in any order", () => {
  const anyKey = fc.constantFrom(app, otherApp);
  const at = fc.integer({ min: NOW - 3, max: NOW });
  const signed = {
    by: fc.constantFrom(first, second),
    nonce: fc.nat(3),
    at,
    envelope: fc.constantFrom(app, otherApp, stranger),
  };
  const scopes = fc.constantFrom([CAST_ADD], [REACTION_ADD], [CAST_ADD, REACTION_ADD]);
  const message = fc.oneof(
    { weight: 8, arbitrary: fc.tuple(anyKey, fc.record({ ...signed, scopes })).map((args) => add(...args)) },
    { weight: 1, arbitrary: fc.tuple(anyKey, fc.record(signed)).map((args) => remove(...args)) },
    { weight: 1, arbitrary: fc.tuple(anyKey, at).map((args) => resign(...args)) },
    { weight: 4, arbitrary: fc.tuple(anyKey, at).map(([user, time]) => user.cast(time, `${user.keyNumber}`)) },
    { weight: 4, arbitrary: fc.tuple(anyKey, at).map(([user, time]) => user.react(time, `${user.keyNumber} ${time}`)) },
  );
  const histories = fc
    .tuple(fc.array(message, { minLength: 8, maxLength: 24, size: "max" }), fc.nat(3))
    .chain(([messages, count]) => {
      const transfers = [second, first, second].slice(0, count).map((to, index) => alice.transferTo(to, 10 + index));
      const all = [...messages, ...transfers];
      const order = fc.shuffledSubarray(all, { minLength: all.length });
      return fc.record({
        messages: fc.constant(messages),
        custodian: fc.constant(count % 2 ? second : first),
        orders: fc.tuple(order, order),
      });
    });
  const withAlice = (work) =>
    withStorage((storage) => storage.mergeChainEvents(alice.onboarding()).then(() => work(storage)));

  /** The highest nonce that a key is live under, if the last custodian's messages leave it live. */
  function liveNonce(messages, custodian, { key: { publicKey } }) {
    const own = messages.filter(({ data }) => (data.keyAddBody ?? data.keyRemoveBody)?.key.equals(publicKey));
    const counted = own.filter((each) => each.custodian?.equals(custodian) ?? true);
    if (counted.length === 0 || counted.some(({ data }) => data.keyRemoveBody)) return undefined;
    return Math.max(...counted.map(({ data }) => data.keyAddBody.nonce));
  }

  test("a hub that has heard everything holds the last custodian's live keys, and only what they may sign", async () => {
    const property = fc.asyncProperty(histories, async ({ messages, custodian, orders }) => {
      const roots = [];
      for (const order of orders) {
        await withAlice(async (storage) => {
          // Sync offers again what was rejected: first a key gets in, then what it signed.
          await deliver(storage, [...order, messages, messages]);
          for (const user of [app, otherApp]) {
            const grant = storage.signers.signer(1, user.key.publicKey);
            expect(grant?.nonce).toBe(liveNonce(messages, custodian, user));
            const posts = messages.filter(
              ({ data, signer }) => data.type < KEY_ADD && signer.equals(user.key.publicKey),
            );
            expect(posts.map((post) => holds(storage, post))).toEqual(
              posts.map(({ data }) => !!grant?.scopes.includes(data.type)),
            );
          }
          roots.push((await storage.trie.root()).hash);
        });
      }
      expect(roots[0]).toEqual(roots[1]);
    });
    await fc.assert(property, { seed: 4, numRuns: propertyRuns(20) });
  });

  test("two hubs that heard everything once agree after trading only what they still hold", async () => {
    const property = fc.asyncProperty(histories, ({ messages, orders }) =>
      withAlice((a) =>
        withAlice(async (b) => {
          await Promise.all([deliver(a, orders[0]), deliver(b, orders[1])]);
          for (const [to, from] of [
            [a, b],
            [b, a],
            [a, b],
            [b, a],
          ]) {
            await deliver(to, [messages.filter((each) => holds(from, each) && !holds(to, each))]);
          }
          expect((await a.trie.root()).hash).toEqual((await b.trie.root()).hash);
        }),
      ),
    );
    await fc.assert(property, { seed: 5, numRuns: propertyRuns(20) });
  });
});

describe("the rules", () => {
  function withHub(work) {
    let now = NOW;
    return withStorage(
      async (storage) => {
        await storage.mergeChainEvents(alice.onboarding());
        const merge = (isFromClient) => async (message) => {
          const [rejection] = await storage.mergeMessages([message], { isFromClient });
          await storage.finishRevocations();
          return rejection?.message ?? "ok";
        };
        const pass = (seconds) => {
          now += seconds;
        };
        await work({ storage, client: merge(true), peer: merge(false), pass });
      },
      { clock: () => farcasterToUnixTime(now) * 1000 },
    );
  }

  test("scopes bind everyone, and narrowing them revokes", () =>
    withHub(async ({ storage, client, peer }) => {
      await deliver(storage, [add(app), app.cast(NOW), app.react(NOW, "a")]);
      for (const from of [client, peer])
        expect(await from(app.link(NOW, 2))).toMatch(/scopes .* do not include LINK_ADD/);
      expect(await client(add(app, { nonce: 2, scopes: [CAST_ADD] }))).toBe("ok");
      expect([app.cast(NOW), app.react(NOW, "a")].map((each) => holds(storage, each))).toEqual([true, false]);
    }));

  test("deadlines, nonces and expiry bind only clients", () =>
    withHub(async ({ client, peer, pass }) => {
      expect(await client(add(app, { nonce: 5 }))).toBe("ok");
      expect(await client(add(otherApp, { nonce: 5 }))).toMatch("it must exceed 5");
      expect(await peer(add(otherApp, { nonce: 4 }))).toBe("ok");
      const late = remove(otherApp, { nonce: 6, deadline: NOW - 1 });
      expect([await client(late), await peer(late)]).toEqual([expect.stringMatching("deadline passed"), "ok"]);

      for (const age of [40, 80]) {
        pass(40);
        expect(await client(app.cast(NOW + age))).toBe("ok");
      }
      pass(51);
      expect(await client(app.cast(NOW + 131))).toMatch("has expired");
      expect(await client(add(app, { nonce: 7, at: NOW + 131, deadline: NOW + 200 }))).toBe("ok");
      expect(await client(app.cast(NOW + 131))).toBe("ok");
      pass(51);
      expect(await peer(app.cast(NOW + 182))).toBe("ok");
    }));

  test.each([
    ["custody", remove(app)],
    ["the key itself", resign(app)],
  ])("removal by %s revokes, is final, and outlasts a transfer there and back", (_, removal) =>
    withHub(async ({ storage, client, peer }) => {
      await deliver(storage, [add(app), app.cast(NOW), alice.cast(NOW, "mine")]);
      expect(await client(removal)).toBe("ok");
      expect([app.cast(NOW), alice.cast(NOW, "mine")].map((each) => holds(storage, each))).toEqual([false, true]);
      expect(await client(add(app, { nonce: 9 }))).toMatch(/conflict|final/);
      await deliver(storage, [
        alice.transferTo(second, 10),
        alice.transferTo(first, 11),
        add(app),
        add(app, { nonce: 9 }),
      ]);
      expect(await peer(app.cast(NOW))).toMatch("not an active key");
    }),
  );

  test("a transfer revokes gasless keys and what they signed, and the former owner cannot backdate a way in", () =>
    withHub(async ({ storage, client, peer }) => {
      await deliver(storage, [add(app, { nonce: 900 }), app.cast(NOW), alice.transferTo(second, 10)]);
      expect([gaslessKeys(storage), holds(storage, app.cast(NOW))]).toEqual([[], false]);
      expect(await peer(add(otherApp, { at: 1 }))).toMatch("not by the custody address");
      expect(await client(add(otherApp, { by: second }))).toBe("ok");
    }));

  test("a custody signature in a new envelope gains nothing", () =>
    withHub(async ({ storage, client, peer, pass }) => {
      await deliver(storage, [add(app), add(app, { nonce: 2, scopes: [CAST_ADD] }), app.cast(NOW)]);
      const before = [gaslessKeys(storage), (await storage.trie.root()).hash];
      pass(40);
      for (const from of [client, peer]) {
        for (const terms of [{}, { nonce: 2, scopes: [CAST_ADD] }]) {
          expect(await from(add(app, { ...terms, envelope: stranger, at: NOW + 40 }))).toMatch("conflict");
        }
      }
      expect([gaslessKeys(storage), (await storage.trie.root()).hash]).toEqual(before);
      expect(await peer(stranger.cast(NOW))).toMatch("not an active key");
      expect(() => storage.checkAuthorized(resign(stranger))).toThrow("not a gasless key");
    }));

  test("an envelope's date neither expires a key nor revives it", () =>
    withHub(async ({ storage, client, peer, pass }) => {
      await deliver(storage, [add(app, { envelope: stranger, at: 1 })]);
      expect(await client(app.cast(NOW))).toBe("ok");
      pass(60);
      expect(await peer(add(app, { envelope: stranger, at: NOW + 59 }))).toBe("ok");
      expect(await client(add(app, { at: NOW + 60 }))).toBe("ok");
      expect(await client(app.cast(NOW + 60))).toMatch("has expired");
    }));

  test("narrowed scopes outlast a transfer there and back", () =>
    withHub(async ({ storage, peer }) => {
      await deliver(storage, [add(app), add(app, { nonce: 2, scopes: [REACTION_ADD] })]);
      await deliver(storage, [alice.transferTo(second, 10), alice.transferTo(first, 11), add(app)]);
      expect(await peer(app.cast(NOW))).toMatch("do not include CAST_ADD");
    }));

  test("a key that took the last nonce can still be removed", () =>
    withHub(async ({ client }) => {
      const nonce = 2 ** 32 - 1;
      expect([await client(add(app, { nonce })), await client(remove(app, { nonce }))]).toEqual(["ok", "ok"]);
    }));

  test("a chain event about a key overrides the signer set", () =>
    withHub(async ({ storage, client, peer }) => {
      expect(await client(remove(alice))).toMatch("only the chain can change it");
      await deliver(storage, [remove(alice), add(app), app.cast(NOW), app.removeKey()]);
      expect([await peer(alice.cast(NOW, "mine")), holds(storage, app.cast(NOW))]).toEqual(["ok", false]);
      const asAuthKey = otherApp.addKey();
      asAuthKey.signerEventBody.keyType = 2;
      await deliver(storage, [add(otherApp), otherApp.cast(NOW), asAuthKey]);
      expect(holds(storage, otherApp.cast(NOW))).toBe(false);
    }));

  test("the set keeps the highest nonces, a pruned removal does not let its add back, and no client prunes a live key", () =>
    withHub(async ({ storage, client, peer }) => {
      const crowd = Array.from({ length: 2000 }, (_, index) =>
        (index < 1000 ? add : remove)(new TestUser(1, 100 + index), { nonce: 10 + index }),
      );
      await deliver(storage, [add(app), remove(app), crowd]);
      expect([holds(storage, remove(app)), gaslessKeys(storage).length]).toEqual([false, 1000]);
      expect(await peer(add(app, { at: NOW + 1 }))).toMatch("2000 keys with higher nonces");
      const another = add(otherApp, { nonce: 4000 });
      expect(await client(another)).toMatch("remove one first");
      expect(await client(remove(new TestUser(1, 500), { nonce: 3000 }))).toBe("ok");
      expect(await client(another)).toMatch("would be pruned");
      expect([await peer(another), holds(storage, crowd[0])]).toEqual(["ok", false]);
    }));
});
