// Real storage on both sides, and no sockets.
import { FARCASTER_EPOCH_MS, HubError, openMessage } from "@lyman/protocol";
import { withStorage } from "@lyman/testing/storage";
import { peerOver, replicaOver } from "@lyman/testing/sync";
import { propertyRuns, TestUser } from "@lyman/testing/users";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DownloadTracker, Initiator, Responder, SyncDownloader } from "../index.ts";
import { PeerBook } from "../peers/peer-book.ts";
import { OneWayPeer } from "../transport/one-way-peer.ts";
import { PeerFault } from "../types.ts";

const alice = new TestUser(1);
const NOW = 100_000_001;
const msOf = (time) => FARCASTER_EPOCH_MS + 1000 * time;
const clock = () => msOf(NOW);
const history = [5, 5, 70_000, 99_999_980, 99_999_999, NOW].flatMap((time, n) =>
  Array.from({ length: 8 * n + 1 }, (_, m) => alice.cast(time - (m % 3), `cast ${n} ${m}`)),
);

/** Hubble's calls, answered from a trie. */
function hubbleCallsOver({ trie, message }) {
  return {
    async getSyncMetadataByPrefix({ prefix }) {
      const { count = 0, hash = Buffer.of(), children = [] } = (await trie.node(prefix)) ?? {};
      const describe = (child) => ({
        prefix: Buffer.of(...prefix, child.byte),
        numMessages: child.count,
        hash: child.hash.toString("hex"),
      });
      return { numMessages: count, hash: hash.toString("hex"), children: children.map(describe) };
    },
    getAllSyncIdsByPrefix: async ({ prefix }) => ({ syncIds: await trie.idsBeneath(prefix, 1024) }),
    getAllMessagesBySyncIds: async ({ syncIds }) => ({ messages: syncIds.map(message) }),
    close() {},
  };
}

/** Both hubs reject the messages in `refused`, so those that one of them holds remain a gap. */
function withHubs(ourMessages, theirMessages, refused, work) {
  async function fill(storage, messages) {
    await storage.mergeChainEvents(alice.onboarding(100));
    await storage.mergeMessages(messages);
    async function merge(bytes) {
      if (refused.some((message) => message.bytes.equals(bytes))) return new HubError("unavailable", "not now");
      return (await storage.mergeMessages([openMessage(bytes)]))[0];
    }
    const replica = { ...replicaOver(storage), accept: (batch) => Promise.all(batch.map(merge)) };
    return { storage, replica, book: new PeerBook(clock) };
  }
  const downloaderOf = ({ replica }) => new SyncDownloader("peer", replica, new DownloadTracker(clock));
  return withStorage((a) =>
    withStorage(async (b) => {
      const [ours, theirs] = await Promise.all([fill(a, ourMessages), fill(b, theirMessages)]);
      /** Resolves to each side's `agreedUpTo`, and the number of round trips. */
      async function sync({ isOneWay = false, twist = (request) => request, ...options } = {}) {
        const [downloader, theirDownloader] = [downloaderOf(ours), downloaderOf(theirs)];
        const responder = new Responder(theirs.replica, theirDownloader);
        const real = isOneWay ? new OneWayPeer(hubbleCallsOver(theirs.replica), undefined) : peerOver(responder);
        let trips = 0;
        const peer = { isTwoWay: real.isTwoWay, ask: (request) => ++trips && real.ask(twist(request)), close() {} };
        const outcome = await new Initiator({ peer, replica: ours.replica, downloader, clock, ...options }).run();
        const startedAt = clock();
        ours.book.completed("peer", outcome, { downloader, caller: "us", startedAt });
        if (responder.outcome)
          theirs.book.completed("peer", responder.outcome, { downloader: theirDownloader, caller: "peer", startedAt });
        return { us: ours.book.recordOf("peer").agreedUpTo, them: theirs.book.recordOf("peer").agreedUpTo, trips };
      }
      await work({ ours, theirs, sync });
    }),
  );
}

test("both sides agree up to exactly the oldest message that either one is left without", async () => {
  const some = fc.oneof(fc.subarray(history, { maxLength: 3 }), fc.subarray(history));
  const property = fc.asyncProperty(some, some, some, (weLack, theyLack, refused) => {
    const without = (lacked) => history.filter((message) => !lacked.includes(message));
    const gap = refused.filter((message) => weLack.includes(message) !== theyLack.includes(message));
    const expected = msOf(Math.min(NOW, ...gap.map(({ data }) => data.timestamp)));
    return withHubs(without(weLack), without(theyLack), refused, async ({ sync }) =>
      expect(await sync()).toMatchObject({ us: expected, them: expected }),
    );
  });
  await fc.assert(property, { seed: 11, numRuns: propertyRuns(25) });
});

test("after a gap of many seconds, nothing is claimed beyond the seconds that were compared again", () => {
  const [moved, stuck] = [Array.from({ length: 200 }, (_, n) => alice.cast(1000 + n)), alice.cast(1100, "stuck")];
  return withHubs([...history, ...moved, stuck], history, [stuck], async ({ sync }) => {
    expect(await sync()).toMatchObject({ us: msOf(1063), them: msOf(1063) });
    expect(await sync()).toMatchObject({ us: msOf(1100), them: msOf(1100) });
  });
});

test("an old cast whose removal is still on its way holds nothing back", () => {
  const [cast, newest] = [alice.cast(300), alice.cast(NOW + 1)];
  const ahead = [...history, cast, alice.removeCast(NOW, cast.hash), newest];
  return withHubs([...history, cast], ahead, [newest], async ({ sync }) =>
    expect(await sync()).toMatchObject({ us: msOf(NOW), them: msOf(NOW) }),
  );
});

test("nor does one whose removal gossip delivers only after the walk", () => {
  const [cast, newest] = [alice.cast(300), alice.cast(NOW + 1)];
  const removal = alice.removeCast(NOW, cast.hash);
  return withHubs([...history, cast], [...history, removal, newest], [removal, newest], async ({ sync, ours }) => {
    const leftToGossip = { fromMs: msOf(NOW - 3), toMs: msOf(NOW + 1) };
    const awaitGossip = () => ours.storage.mergeMessages([removal]);
    expect(await sync({ leftToGossip, awaitGossip })).toMatchObject({ us: msOf(NOW), them: msOf(NOW) });
  });
});

test("the newest seconds are left to gossip in two round trips, but only if nothing else differs", () => {
  const leftToGossip = { fromMs: msOf(NOW - 3), toMs: msOf(NOW + 1) };
  const [a, b] = [alice.cast(NOW - 2, "a"), alice.cast(NOW, "b")];
  return withHubs([...history, a], [...history, b], [], async ({ sync, theirs }) => {
    expect(await sync({ leftToGossip })).toEqual({ us: msOf(NOW - 2), them: msOf(NOW - 2), trips: 2 });
    await theirs.storage.mergeMessages([alice.cast(NOW - 4, "lost")]);
    expect(await sync({ leftToGossip })).toMatchObject({ us: msOf(NOW), them: msOf(NOW) });
  });
});

test("Hubble's calls show agreement too", () => {
  const [newest, old] = [alice.cast(NOW - 1, "newest"), alice.cast(4000)];
  return withHubs([...history, newest], [...history, alice.cast(9)], [], async ({ sync, ours }) => {
    expect((await sync({ isOneWay: true })).us).toBe(msOf(NOW - 1));
    await ours.storage.mergeMessages([old]);
    expect((await sync({ isOneWay: true })).us).toBe(msOf(4000));
  });
});

test("a caller that reports no agreement advances it only by an equal root, and its gap moves it back", () => {
  const [twist, old] = [(request) => ({ ...request, agreement: undefined }), alice.cast(4000)];
  return withHubs(history, history, [old], async ({ sync, ours }) => {
    expect((await sync({ twist })).them).toBe(msOf(NOW));
    await ours.storage.mergeMessages([old]);
    expect((await sync({ twist })).them).toBe(msOf(4000));
  });
});

test("a report of too many seconds is a fault", () => {
  const agreement = { seconds: Array.from({ length: 65 }, (_, n) => ({ startMs: msOf(n) })) };
  return withHubs(history, [], [], ({ sync }) =>
    expect(sync({ twist: (request) => ({ ...request, agreement }) })).rejects.toThrow(PeerFault),
  );
});
