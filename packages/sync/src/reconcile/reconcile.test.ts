// Real storage on both sides, and no sockets.

import { uint32 } from "@lyman/common";
import {
  catchHubError,
  chainEventSyncId,
  encode,
  ForgeryError,
  HubError,
  hash160,
  invalid,
  Message,
  MissingDependencyError,
  messageSyncId,
  openMessage,
  parseMessageSyncId,
  ReconcileReply,
  ReconcileRequest,
  SetId,
  toFarcasterTime,
} from "@lyman/protocol";
import { holds, withStorage } from "@lyman/testing/storage";
import { peerOver, replicaOver } from "@lyman/testing/sync";
import { TestUser } from "@lyman/testing/users";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DownloadTracker, FARCASTER_NAMING, Initiator, Responder, SyncDownloader } from "../index.ts";
import { OneWayPeer } from "../transport/one-way-peer.ts";
import { PeerFault, PeerStall } from "../types.ts";
import { Walk } from "./walk.ts";

const [alice, bob] = [new TestUser(1), new TestUser(2)];
const casts = (count, timeOf, user = alice) =>
  Array.from({ length: count }, (_, n) => user.cast(timeOf(n), `cast ${n}`));
const rootOf = async ({ storage }) => (await storage.trie.root()).hash;

function withHubs(ourMessages, theirMessages, work) {
  const time = { now: 0 };
  const clock = () => time.now;
  async function fill(storage, messages) {
    await storage.mergeChainEvents([alice, bob].flatMap((user) => user.onboarding(100)));
    await storage.mergeMessages(messages);
    return { storage, replica: replicaOver(storage), tracker: new DownloadTracker(clock) };
  }
  return withStorage((a) =>
    withStorage(async (b) => {
      const [ours, theirs] = await Promise.all([fill(a, ourMessages), fill(b, theirMessages)]);
      const responder = () => new Responder(theirs.replica, new SyncDownloader("us", theirs.replica, theirs.tracker));
      async function sync({
        peer = peerOver(responder()),
        name = "them",
        replica = ours.replica,
        twist = (reply, _) => reply,
      } = {}) {
        const requests = [];
        const ask = async (request) => twist(await (requests.push(request) && peer.ask(request)), request);
        const downloader = new SyncDownloader(name, replica, ours.tracker);
        const initiator = new Initiator({
          peer: { isTwoWay: peer.isTwoWay, ask, close() {} },
          replica,
          downloader,
          clock,
        });
        const outcome = await initiator.run();
        const count = (field) => requests.flatMap((request) => request[field]).length;
        const traffic = { trips: requests.length, fetched: count("wants"), pushed: count("messages") };
        return { ...outcome, ...traffic, merged: downloader.merged, rejections: downloader.rejections };
      }
      await work({ ours, theirs, sync, responder, time });
    }),
  );
}

describe.each([
  ["spread over years", (n) => 1 + n * 40_000],
  ["all in one second", () => 1000],
])("%s", (_, timeOf) => {
  const all = casts(2500, timeOf);

  test("an empty hub gets everything, whichever side dials", async () => {
    await withHubs([], all, async ({ sync }) => expect(await sync()).toMatchObject({ isMatch: true, fetched: 2500 }));
    await withHubs(all, [], async ({ sync }) => expect(await sync()).toMatchObject({ isMatch: true, pushed: 2500 }));
  });

  test("with equal counts and different messages, only the differences move, and then one round trip confirms the match", () => {
    const without = (residue) => all.filter((_, n) => n % 500 !== residue);
    return withHubs(without(1), without(2), async ({ sync }) => {
      const first = await sync();
      expect(first).toMatchObject({ isMatch: true, fetched: 5, pushed: 5 });
      expect(first.trips).toBeLessThanOrEqual(8);
      expect(await sync()).toMatchObject({ isMatch: true, trips: 1 });
    });
  });
});

test("any two sets of messages end as their union, in one sync", async () => {
  const pool = [...casts(330, () => 7), ...casts(40, (n) => n * n * 1000, bob), bob.cast(7)];
  const subset = fc.oneof(
    fc.subarray(pool),
    fc.subarray(pool, { maxLength: 2 }),
    fc.subarray(pool, { minLength: 360 }),
  );
  const property = fc.asyncProperty(subset, subset, (a, b) =>
    withHubs(a, b, async ({ sync }) => {
      const lacking = (from, to) => from.filter((message) => !to.includes(message)).length;
      expect(await sync()).toMatchObject({ isMatch: true, fetched: lacking(b, a), pushed: lacking(a, b) });
    }),
  );
  await fc.assert(property, { seed: 7, numRuns: 15 });
});

test("messages too large for one batch move in several", () => {
  const large = (user) =>
    Array.from({ length: 40 }, (_, n) => user.compactLinks(n, Array(12_000).fill(2 ** 22), `t${n}`));
  return withHubs(large(alice), large(bob), async ({ sync }) =>
    expect(await sync()).toMatchObject({ isMatch: true, merged: 40 }),
  );
});

test("live traffic does not starve an old difference", () => {
  const [old, ...others] = casts(600, (n) => n * 1000);
  return withHubs(others, [old, ...others], async ({ ours, theirs, sync }) => {
    let time = 1_000_000;
    const twist = async (reply) => (await theirs.storage.mergeMessages(casts(40, () => time++))) && reply;
    expect(await sync({ twist })).toMatchObject({ isMatch: false });
    expect(holds(ours.storage, old)).toBe(true);
  });
});

test("a leaf of ours that splits during the walk is offered once", () => {
  const [own, ...burst] = casts(41, () => 7);
  return withHubs([own], burst, async ({ ours, sync }) => {
    const { trie } = ours.replica;
    async function node(prefix) {
      const found = await trie.node(prefix);
      if (prefix.length === 10 && found?.count === 1) await ours.storage.mergeMessages([burst[0]]);
      return found;
    }
    const replica = {
      ...ours.replica,
      trie: {
        node,
        root: () => trie.root(),
        lacking: (ids) => trie.lacking(ids),
        idsBeneath: (...args) => trie.idsBeneath(...args),
      },
    };
    expect(await sync({ replica })).toMatchObject({ isMatch: true, pushed: 1 });
  });
});

test("a walk can start where another broke off, and comes round to the older part last", async () => {
  const children = [48, 49, 50].map((byte) => ({ byte, count: 5000, hash: Buffer.of(1) }));
  const walk = new Walk({ node: async () => undefined }, false, Buffer.from("15"));
  await walk.compare([Buffer.alloc(0)], [{ prefix: Buffer.alloc(0), children }]);
  expect(String(walk.position)).toBe("1");
  expect(walk.nextQueries(3).nodes.map(({ prefix }) => String(prefix))).toEqual(["1", "2", "0"]);
});

test("rejections are counted by reason, and retried only after an invalidation or a long delay", () => {
  const [ourKey, theirKey] = [new TestUser(1, 1), new TestUser(2, 1)];
  return withHubs([], [], async ({ ours, theirs, sync, time }) => {
    for (const [{ storage }, key, count] of [
      [ours, ourKey, 2],
      [theirs, theirKey, 3],
    ]) {
      await storage.mergeChainEvents([key.addKey()]);
      await storage.mergeMessages(casts(count, (n) => n, key));
    }
    const rejections = expect.arrayContaining([
      { errCode: "bad_request.unknown_signer", count: 3, message: expect.stringMatching("not an active key") },
      expect.objectContaining({ errCode: "not_a_message", count: 1 }),
    ]);
    for (const [waitMs, times] of [
      [0, 1],
      [5000, 0],
      [60_000, 1],
      [200_000, 0],
    ]) {
      time.now += waitMs;
      expect(await sync()).toMatchObject({
        isMatch: false,
        fetched: 3 * times,
        pushed: 2 * times,
        theyLack: 3,
        rejections,
      });
    }
    await ours.storage.mergeChainEvents([theirKey.addKey()]);
    ours.tracker.invalidateRejections(theirKey.fid);
    expect(await sync()).toMatchObject({ merged: 3, rejections: [] });
  });
});

/** Hubble's sync calls over a storage. `askedFor` collects the ids whose messages were requested. */
function hubbleCalls(storage, askedFor = []) {
  const metadata = (prefix, { count = 0, hash = "" } = {}) => ({
    prefix,
    numMessages: count,
    hash: hash.toString("hex"),
  });
  return {
    async getSyncMetadataByPrefix({ prefix }) {
      // Hubble describes a node that it lacks as an empty one.
      const node = (await storage.trie.node(prefix)) ?? { count: 0, hash: Buffer.of(), children: [] };
      const children = node.children.map((child) => metadata(Buffer.of(...prefix, child.byte), child));
      return { ...metadata(prefix, node), children: children.reverse() };
    },
    getAllSyncIdsByPrefix: async ({ prefix }) => ({ syncIds: await storage.trie.idsBeneath(prefix, 1024) }),
    async getAllMessagesBySyncIds({ syncIds }) {
      askedFor.push(...syncIds);
      const findable = syncIds.filter((id) => parseMessageSyncId(id).set !== SetId.LinkCompactStates);
      return { messages: findable.slice(0, 100).map((id) => storage.messages.bySyncId(id)) };
    },
    getLinkCompactStateMessageByFid: async ({ fid }) => ({
      messages: storage.messages.linkCompactStates(fid, {}).items,
    }),
  };
}

test("Hubble's calls fetch what we lack, in replies that are cut short, and count what the peer lacks", () => {
  const all = casts(1500, (n) => n * 7);
  return withHubs(all.slice(0, 20), all.slice(3), async ({ ours, theirs: { storage }, sync }) => {
    expect(await sync({ peer: new OneWayPeer(hubbleCalls(storage)) })).toMatchObject({
      isMatch: false,
      merged: 1480,
      pushed: 0,
      theyLack: 3,
    });
    expect((await ours.storage.trie.root()).count).toBe(1506);
  });
});

test("compact states come from Hubble without a request by sync id, which would delete them from its trie", () =>
  withHubs([], [], async ({ ours, theirs, sync }) => {
    const users = Array.from({ length: 40 }, (_, n) => new TestUser(10 + n));
    const [shared, cast] = [users[0].compactLinks(5, [1], "block"), alice.cast(5)];
    for (const { storage } of [ours, theirs]) {
      await storage.mergeChainEvents(users.flatMap((user) => user.onboarding()));
      await storage.mergeMessages([shared]);
    }
    await theirs.storage.mergeMessages([cast, ...users.map((user) => user.compactLinks(5, [1]))]);

    const askedFor = [];
    const peer = new OneWayPeer(hubbleCalls(theirs.storage, askedFor));
    expect(await sync({ peer })).toMatchObject({ merged: 41, rejections: [] });
    expect(await rootOf(ours)).toEqual(await rootOf(theirs));
    expect(askedFor).toEqual([messageSyncId(cast)]);
  }));

test("both sides pass on the ids of chain events that they lack, with the peer that has them", () =>
  withHubs([], [], async ({ ours, theirs, sync }) => {
    const [ourEvent, theirEvent] = [new TestUser(1, 1).addKey(), new TestUser(2, 1).addKey()];
    await ours.storage.mergeChainEvents([ourEvent]);
    await theirs.storage.mergeChainEvents([theirEvent]);
    const hints = {};
    for (const { replica } of [ours, theirs]) replica.onHint = (id, peerId) => Object.assign(hints, { [peerId]: id });
    await sync();
    expect(hints).toEqual({ them: chainEventSyncId(theirEvent), us: chainEventSyncId(ourEvent) });
  }));

describe("the cache of rejected messages", () => {
  const NOW = Date.UTC(2026, 0);
  const messages = casts(30, (n) => n);
  const noStorage = new MissingDependencyError("bad_request.no_storage", "no storage");
  const unknownSigner = new MissingDependencyError("bad_request.unknown_signer", "not a key");

  /** Returns a function that syncs with a peer that has all of `listed`, and resolves to the number of downloads. */
  function startDownloads(tracker, error, listed = messages) {
    const accept = async (batch) => batch.map((bytes) => catchHubError(() => openMessage(bytes) && error));
    const replica = { naming: FARCASTER_NAMING, message() {}, accept };
    return async (peerId, deliver = ({ bytes }) => bytes) => {
      // Claims are not under test.
      tracker.takeDeferral = () => true;
      const downloader = new SyncDownloader(peerId, replica, tracker);
      const wanted = listed.filter((message) => downloader.choose([messageSyncId(message)]).length > 0);
      await downloader.take(wanted.map(deliver));
      return wanted.length;
    };
  }

  async function roundWith(peers, download) {
    let downloads = 0;
    for (let peer = 0; peer < peers; peer++) downloads += await download(`peer ${peer}`);
    return downloads;
  }

  test.each([
    ["its data", 9, noStorage, [30, 0, 0]],
    ["its signer", 8, unknownSigner, [240, 0, 0]],
    ["its signer", 9, unknownSigner, [270, 30, 30]],
  ])("with space for 240, and 30 messages that are rejected for %s at %i peers", async (_, peers, error, expected) => {
    const download = startDownloads(new DownloadTracker(() => NOW, 240), error);
    const rounds = [];
    while (rounds.length < 3) rounds.push(await roundWith(peers, download));
    expect(rounds).toEqual(expected);
  });

  test("makes space from expired entries once it is full", async () => {
    let now = NOW;
    const download = startDownloads(new DownloadTracker(() => now, 30), unknownSigner);
    expect([await download("gone"), await download("new"), await download("new")]).toEqual([30, 30, 30]);
    now += 61_000;
    expect([await download("new"), await download("new")]).toEqual([30, 0]);
  });

  const resealed = (fields) => (message) => encode(Message, { ...Message.decode(message.bytes), ...fields });
  test.each([
    ["a false signature", new ForgeryError("invalid signature"), alice.cast(1), resealed({})],
    ["another signer", unknownSigner, alice.cast(1), resealed({ signer: bob.key.publicKey })],
    ["a malformed envelope", noStorage, alice.cast(1), resealed({ signature: Buffer.alloc(3) })],
    ["other data", noStorage, alice.cast(1), () => resealed({ hash: alice.cast(1).hash })(bob.cast(2))],
    ["a time that has yet to come", invalid("in the future"), alice.cast(toFarcasterTime(NOW) + 700), resealed({})],
  ])("does not let a copy with %s keep out another peer's", async (_, error, message, forge) => {
    const download = startDownloads(new DownloadTracker(() => NOW), error, [message]);
    expect([await download("forger", forge), await download("forger"), await download("honest")]).toEqual([1, 0, 1]);
  });
});

describe("a bad peer", () => {
  const ten = casts(10, (n) => n);
  const vast = (prefix, width) => ({
    prefix,
    children: Array.from({ length: width }, (_, byte) => ({ byte, count: 5000, hash: Buffer.of(1) })),
  });
  const endless =
    (width, maxDepth) =>
    (reply, { nodePrefixes, root }) => ({
      ...reply,
      nodes: (root ? [Buffer.alloc(0)] : nodePrefixes).map((prefix) =>
        vast(prefix, prefix.length < maxDepth ? width : 0),
      ),
    });

  test.each([
    ["sends what was not asked for", (reply) => ({ ...reply, messages: [alice.cast(999).bytes] }), /not asked for/],
    ["wants what was not offered", (reply) => ({ ...reply, wants: [messageSyncId(ten[0])] }), /not offered/],
    ["lists ids and withholds their messages", (reply) => ({ ...reply, messages: [] }), /no ids differ/],
    ["leaves out a list", (reply) => ({ ...reply, lists: [] }), /left out/],
    ["claims progress", (reply) => ({ ...reply, merged: 1 }), /more than it was given/],
    [
      "adds nodes by the thousand",
      (reply) => ({ ...reply, nodes: [0, 1].map((byte) => vast(Buffer.of(byte), 256)) }),
      /too many nodes/,
    ],
    ["has a trie with no bottom", endless(1, 99), /deeper/],
  ])("is at fault if it %s, and nothing is merged", (_, twist, sentence) =>
    withHubs([], ten, async ({ ours, sync }) => {
      const before = await rootOf(ours);
      await expect(sync({ twist })).rejects.toSatisfy(
        (error) => error instanceof PeerFault && sentence.test(error.message),
      );
      expect(await rootOf(ours)).toEqual(before);
    }),
  );

  test("that lies about its hashes is found out", () =>
    withHubs(ten, [...ten, bob.cast(1)], async ({ sync }) => {
      const hide = ({ suffixes, ...list }) => ({
        ...list,
        suffixes: suffixes.filter((id) => !id.includes(bob.cast(1).hash)),
      });
      await expect(sync({ twist: (reply) => ({ ...reply, lists: reply.lists.map(hide) }) })).rejects.toThrow(
        "no ids differ",
      );
    }));

  test("that never ends times out after a minute", () =>
    withHubs([], ten, async ({ sync, time }) => {
      const twist = (reply, request) => {
        time.now += 5000;
        return endless(16, 30)(reply, request);
      };
      await expect(sync({ twist })).rejects.toBeInstanceOf(PeerStall);
      expect(time.now).toBeLessThan(100_000);
    }));

  test("that forges messages is at fault, and does not keep out another peer's real ones", () =>
    withHubs(
      [],
      casts(20, (n) => n),
      async ({ ours, sync, time }) => {
        const replica = {
          ...ours.replica,
          accept: async (batch) => batch.map(() => new ForgeryError("invalid signature")),
        };
        await expect(sync({ name: "forger", replica })).rejects.toBeInstanceOf(PeerFault);
        time.now += 5000;
        expect(await sync()).toMatchObject({ isMatch: true, merged: 20 });
      },
    ));

  test("that claims messages and does not deliver them delays them by one sync, and the gap is reported", () =>
    withHubs([], ten, async ({ ours, sync }) => {
      new SyncDownloader("liar", ours.replica, ours.tracker).choose(ten.map(messageSyncId));
      expect(await sync()).toMatchObject({ isMatch: false, rejections: [{ errCode: "not_delivered", count: 10 }] });
      expect(await sync()).toMatchObject({ isMatch: true, merged: 10 });
    }));

  test("that dials us may not push unasked, ask too much, or offer without end", () =>
    withHubs([], [], async ({ responder }) => {
      const answer = (side, request) => side.answer(ReconcileRequest.create(request));
      await expect(answer(responder(), { messages: [ten[0].bytes], lacking: 0 })).rejects.toThrow("not asked for");
      await expect(answer(responder(), { nodePrefixes: Array(129).fill(Buffer.of(48)) })).rejects.toThrow("too large");
      const side = responder();
      async function offerWithoutEnd() {
        for (let round = 0; round < 100; round++) {
          const offers = Array.from({ length: 1024 }, (_, n) =>
            messageSyncId({ data: ten[0].data, hash: hash160(uint32(round * 1024 + n)) }),
          );
          await answer(side, { offers });
        }
      }
      await expect(offerWithoutEnd()).rejects.toThrow("does not deliver");
    }));
});

test("a sync that loses any one of its calls is not complete", async () => {
  const all = casts(300, (n) => n * 100);
  for (const doomed of [1, 2, 3, 4]) {
    await withHubs(all.slice(1), all.slice(0, -1), async ({ sync }) => {
      let calls = 0;
      const twist = (reply) =>
        ++calls === doomed ? Promise.reject(new HubError("unavailable", "lost")) : ReconcileReply.create(reply);
      await expect(sync({ twist })).rejects.toThrow("lost");
      expect(await sync()).toMatchObject({ isMatch: true });
    });
  }
});
