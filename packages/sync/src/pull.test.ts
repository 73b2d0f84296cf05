import { HubError, openMessage } from "@lyman/protocol";
import { TestUser } from "@lyman/protocol/testing";
import { withStorage } from "@lyman/storage/testing";
import { expect, test } from "vitest";
import { Pull } from "./index.ts";

const alice = new TestUser(1);
const casts = (count, timeOf) => Array.from({ length: count }, (_, n) => alice.cast(timeOf(n), `cast ${n}`));
const rootOf = async (storage) => (await storage.trie.root()).hash;

async function pull(peer, replica) {
  const walk = new Pull(peer, replica);
  await walk.run();
  return walk.report;
}

function peerOver({ trie, messages }, calls = []) {
  const counted = (name, call) => async (argument) => {
    calls.push(name);
    return call(argument);
  };
  return {
    node: counted(
      "node",
      async (prefix) => (await trie.node(prefix)) ?? { count: 0, hash: Buffer.alloc(0), children: [] },
    ),
    ids: counted("ids", (prefix) => trie.idsBeneath(prefix, 1024)),
    messages: counted("messages", (ids) => ids.flatMap((id) => messages.bySyncId(id) ?? [])),
  };
}

const replicaOver = (storage) => ({
  trie: storage.trie,
  accept: (batch) => storage.mergeMessages(batch.map(openMessage)),
});

function withHubs(ourMessages, theirMessages, work) {
  return withStorage((ours) =>
    withStorage(async (theirs) => {
      for (const [storage, messages] of [
        [ours, ourMessages],
        [theirs, theirMessages],
      ]) {
        await storage.mergeChainEvents(alice.onboarding(100));
        await storage.mergeMessages(messages);
      }
      await work(ours, theirs);
    }),
  );
}

test.each([
  ["spread over years", (n) => 1 + n * 40_000],
  ["all in one second", () => 1000],
])("an empty hub fetches everything: %s", (_, timeOf) =>
  withHubs([], casts(3000, timeOf), async (ours, theirs) => {
    expect(await pull(peerOver(theirs), replicaOver(ours))).toEqual({ merged: 3000, refused: {} });
    expect(await rootOf(ours)).toEqual(await rootOf(theirs));
  }),
);

test("equal hubs settle in one call", () => {
  const messages = casts(200, (n) => n);
  return withHubs(messages, messages, async (ours, theirs) => {
    const calls = [];
    await pull(peerOver(theirs, calls), replicaOver(ours));
    expect(calls).toEqual(["node"]);
  });
});

test("with equal counts and different messages, each side fetches only what it lacks", () => {
  const all = casts(2000, (n) => n * 7);
  const without = (residue) => all.filter((_, n) => n % 400 !== residue);
  return withHubs(without(1), without(2), async (ours, theirs) => {
    expect(await pull(peerOver(theirs), replicaOver(ours))).toEqual({ merged: 5, refused: {} });
    expect(await pull(peerOver(ours), replicaOver(theirs))).toEqual({ merged: 5, refused: {} });
    expect(await rootOf(ours)).toEqual(await rootOf(theirs));
  });
});

test("a long walk fetches as it goes, and a paused one resumes where it was", () => {
  const all = casts(6000, (n) => n * 10);
  const [oldest, ...others] = all;
  // We have much that they lack, so nearly every subtree differs and yields nothing.
  return withHubs(
    others,
    all.filter((_, n) => n % 5 !== 1),
    async (ours, theirs) => {
      const calls = [];
      const walk = new Pull(peerOver(theirs, calls), replicaOver(ours));
      await walk.run(() => calls.includes("messages"));
      expect([walk.isComplete, ours.messages.cast(1, oldest.hash)]).toEqual([false, oldest.bytes]);
      await walk.run();
      const unpaused = [];
      await pull(peerOver(theirs, unpaused), replicaOver(ours));
      expect([walk.isComplete, calls.length]).toEqual([true, unpaused.length + 1]);
    },
  );
});

test("refusals are counted, and the peer's chain events are not taken", () =>
  withHubs([alice.removeCast(2, alice.cast(1).hash)], [alice.cast(1)], async (ours, theirs) => {
    await theirs.mergeChainEvents([new TestUser(2).register()]);
    expect(await pull(peerOver(theirs), replicaOver(ours))).toEqual({
      merged: 0,
      refused: { "bad_request.conflict": 1 },
    });
    expect(ours.chain.custody(2)).toBeUndefined();
  }));

test("replies that are cut short are followed up", () =>
  withHubs(
    [],
    casts(50, (n) => n),
    async (ours, theirs) => {
      const peer = peerOver(theirs);
      await pull({ ...peer, messages: (ids) => peer.messages(ids.slice(0, 7)) }, replicaOver(ours));
      expect(await rootOf(ours)).toEqual(await rootOf(theirs));
    },
  ));

const endlessChain = async () => ({
  count: 5000,
  hash: Buffer.of(1),
  children: [{ byte: 48, count: 5000, hash: Buffer.of(1) }],
});

test.each([
  ["a call fails", { ids: () => Promise.reject(new HubError("unavailable", "gone")) }, /gone/],
  ["the peer sends another message", { messages: async () => [alice.cast(999).bytes] }, /not asked for/],
  ["the peer lists a stray id", { ids: async () => [Buffer.alloc(36, 0xff)] }, /outside the prefix/],
  ["the peer's trie never ends", { node: endlessChain }, /deeper/],
])("a pull fails, and merges nothing, if %s", (_, fault, sentence) =>
  withHubs(
    [],
    casts(10, (n) => n),
    async (ours, theirs) => {
      const before = await rootOf(ours);
      await expect(pull({ ...peerOver(theirs), ...fault }, replicaOver(ours))).rejects.toThrow(sentence);
      expect(await rootOf(ours)).toEqual(before);
    },
  ),
);
