import { withDatabase } from "@lyman/testing/databases";
import { hex, range } from "@lyman/testing/fixtures";
import { keepingLogger } from "@lyman/testing/keeping-logger";
import { A, B, DELEGATOR, INDEX_A, INDEX_B, SIGNER } from "@lyman/testing/kiwi-vectors";
import { propertyRuns } from "@lyman/testing/users";
import fc from "fast-check";
import { concat, getAddress, pad, zeroAddress } from "viem";
import { afterAll, expect, test } from "vitest";
import { Admission } from "./admission.ts";
import { toMemberEvent } from "./chain/events.ts";
import { Members } from "./chain/members.ts";
import { DEFAULT_RULES } from "./defaults.ts";
import { digestOf } from "./messages/digest.ts";
import { indexOf, linkOf } from "./messages/message.ts";
import { SignerRecovery } from "./messages/signatures.ts";
import { toWire } from "./messages/sync-id.ts";
import { Inbox } from "./peers/inbox.ts";
import { Store } from "./store/store.ts";

const recovery = new SignerRecovery();
afterAll(() => recovery.close());

const addressOf = (number) => getAddress(pad(`0x${number.toString(16)}`, { size: 20 }));

test("the published digest and indexes", () => {
  expect(digestOf(A).toString("hex")).toBe("86057d964b91d8f4f72cfa355afe066580e06e913bcff0746ac2f6406d4598c4");
  expect([A, B].map(indexOf).map(hex)).toEqual([INDEX_A, INDEX_B]);
});

test.each([
  ["https://WWW.Example.com:443/a//b/?utm_source=x&b=2&a=1#top", "https://example.com/a/b?a=1&b=2#top"],
  ["https://user:pw@example.com./x/#:~:text=hi", "https://example.com/x"],
  ["https://example.com/%7Efoo/index.html?ref=1", "https://example.com/~foo/index.html?ref=1"],
  ["https://example.com/?a=%20b&c", "https://example.com/?a=+b&c="],
  ["http://example.com/", "http://example.com"],
  ["https://www.com/", "https://www.com"],
])("%s is compared as %s", (href, link) => {
  expect(linkOf({ type: "amplify", href })).toBe(link);
});

test("the published delegations, each in its contract's own blocks", async () => {
  const order = "0x0f6a79a579658e401e0b81c6dde1f2cd51d97176000000000000000000000001";
  const present = {
    address: DELEGATOR,
    topics: ["0xcd9cc59d1cc3aa17955023d009176720c8a383000a973ae2933c1cf6cbeee480"],
    data: concat([
      "0xa81ea82b11d16099028e0ae9e1f079c8a4a47a603d79149174b778d0992d3dcb",
      "0x7c212185a11553efa1fb3584dfa8930f3a4da706cd82f0ea35c5b5d18eaa419c",
      order,
      pad("0x01"),
    ]),
  };
  const old = {
    address: "0x08b7ecfac2c5754abafb789c84f8fa37c9f088b0",
    topics: ["0x9fcbf2ac7d9825115ae81812d10efa7fce04fcc9ca46f1d416aba53cdea8483e"],
    data: concat([
      "0x6ba4331aee96724ba7e8005e8fd51a9eb5eaf4878d8b65e62a12b2dd1b94376a",
      "0x31256b1332cd76ec932e300ccd08e514d51f4a963b4cca82f1a01443cee755ae",
      order,
    ]),
  };
  const read = (log, blockNumber, sender = 1) =>
    toMemberEvent({ ...log, blockNumber, timestamp: 7 }, { isLocal: false, senderOf: async () => addressOf(sender) });
  const event = { kind: "authorise", from: addressOf(1), to: SIGNER.address, at: 7 };
  expect(await Promise.all([read(present, 140_309_527n), read(old, 140_309_526n)])).toEqual([event, event]);
  expect(await Promise.all([read(present, 140_309_526n), read(old, 140_309_527n), read(old, 140_309_526n, 2)])).toEqual(
    Array(3).fill(undefined),
  );
});

// Each event is its delegator, > to authorise or x to revoke, and its key.
test.each([
  ["1>2 1>3", "2:1 3:1"],
  ["1>1", ""],
  ["1>2 3>2", "2:1"],
  ["1>2 2>3 4>1", "2:1"],
  ["1>2 1x2 1>2 3>2 2>4 5>1", ""],
  ["1>2 3x2", "2:1"],
  ["1x2 1>2", "2:1"],
])("the delegations %s come to %j", (events, outcome) => {
  const members = new Members(
    events.split(" ").map(([from, sign, to]) => ({ kind: sign === ">" ? "authorise" : "revoke", from, to, at: 1 })),
  );
  expect(
    Object.entries(members.delegations())
      .map((pair) => pair.join(":"))
      .join(" "),
  ).toBe(outcome);
});

test("a peer's message counts unless it is dated well after its pass or its key had gone", async () => {
  const [signer, holder] = [SIGNER.address, addressOf(1)];
  const verdict = (identity, events, change = (bytes) => bytes) => {
    const members = new Members(events.map(([kind, from, to, later]) => ({ kind, from, to, at: A.timestamp + later })));
    const bytes = toWire({ index: indexOf(A), message: A, signer, identity });
    return new Admission({ members: () => members }, DEFAULT_RULES, () => 0, recovery).fromPeer(change(bytes)).then(
      (entry) => entry.identity,
      ({ message }) => message.slice(0, 13),
    );
  };
  const mint = (to, later = -9000) => ["transfer", zeroAddress, to, later];
  const burn = (from, later) => ["transfer", from, zeroAddress, later];
  const authorise = ["authorise", holder, signer, -9000];
  expect([
    await verdict(signer, [mint(signer, 9000)]),
    await verdict(signer, [mint(signer), burn(signer, -660)]),
    await verdict(signer, [mint(signer), burn(signer, -661)]),
    await verdict(holder, [mint(holder), authorise, ["revoke", holder, signer, 1]]),
    await verdict(holder, [mint(holder), authorise, ["revoke", holder, signer, -661]]),
    await verdict(signer, [mint(holder), authorise]),
    await verdict(signer, [mint(signer)], (bytes) =>
      Buffer.from(bytes.toString("latin1").replace("hello", "jello"), "latin1"),
    ),
  ]).toEqual([signer, signer, "You must mint", holder, "You must mint", "You must mint", "the id is not"]);
});

test("comments that come before their parents are stored once those have come", () =>
  withDatabase(async (db, writer) => {
    const thread = [entryOf([1, 0, 0])];
    for (const timestamp of range(600, 2)) {
      const message = {
        type: "comment",
        title: "hi",
        href: `kiwi:0x${hex(thread.at(-1).index)}`,
        timestamp,
        signature: "0x",
      };
      thread.push({ ...thread[0], message, index: indexOf(message) });
    }
    const store = new Store(db, writer);
    const inbox = new Inbox({ fromPeer: async (position) => thread[position] }, store);
    const rejectionsOf = async (positions) =>
      (await inbox.submit(positions, "sync")).flatMap((rejection) => rejection?.message ?? []);
    expect([await rejectionsOf(range(300, 301)), await rejectionsOf(range(300)), await rejectionsOf([7])]).toEqual([
      [],
      [],
      ["Didn't find root message of comment"],
    ]);
    expect((await store.trie.root()).count).toBe(0);
    expect(inbox.queueDepths).toEqual({ inbox: 0, orphans: 600 });
    await rejectionsOf([0]);
    expect(inbox.queueDepths).toEqual({ inbox: 0, orphans: 0 });
    expect(await store.list("comment", 0, 1000)).toEqual(thread.slice(1));
  }));

test("comments that are evicted from the orphan queue are counted in the log", () =>
  withDatabase(async (db, writer) => {
    const root = entryOf([1, 0, 0]);
    // Each takes a little over 2 MiB of the 32, so 15 fit.
    const orphans = range(20, 2).map((timestamp) => {
      const message = { type: "comment", title: "x".repeat(2 ** 20), href: `kiwi:0x${hex(root.index)}`, timestamp };
      return { ...root, message, index: indexOf({ ...message, title: "x" }) };
    });
    const logger = keepingLogger();
    const inbox = new Inbox({ fromPeer: async (position) => orphans[position] }, new Store(db, writer), logger);
    await inbox.submit(range(20, 0), "sync");
    expect(logger.lines).toEqual([expect.stringContaining('"comments":5,')]);
  }));

test("a full inbox rejects a batch, and closing rejects what is still queued", () =>
  withDatabase(async (db, writer) => {
    const inbox = new Inbox({ fromPeer: async () => entryOf([1, 0, 0]) }, new Store(db, writer));
    const [running, queued] = [inbox.submit([0], "sync"), inbox.submit(range(4095), "sync")];
    expect(inbox.queueDepths.inbox).toBe(4096);
    expect(await inbox.submit([0], "sync")).toMatchObject([{ message: "the node's queue is full" }]);
    await inbox.close();
    expect(await running).toEqual([undefined]);
    expect(new Set((await queued).map(({ message }) => message))).toEqual(new Set(["the node is shutting down"]));
    expect(inbox.queueDepths.inbox).toBe(0);
  }));

/** No signature is checked by the store. Signer 3 is a holder's key, and has a pass of its own too. */
function entryOf([time, link, who]) {
  const [signer, identity] = [
    [1, 1],
    [2, 2],
    [3, 1],
    [3, 3],
  ][who].map(addressOf);
  const message = {
    type: "amplify",
    title: "",
    href: `https://${link % 2 ? "www." : ""}a.example/${link >> 1}`,
    timestamp: time,
    signature: signer,
  };
  return { index: indexOf(message), message, signer, identity };
}

test("in whatever order upvotes arrive, the lowest index of each identity and link is listed", async () => {
  const draws = fc.array(fc.tuple(fc.nat(3), fc.nat(5), fc.nat(3)), { minLength: 10, maxLength: 40 });
  const property = fc.asyncProperty(draws, async (drawn) => {
    const entries = drawn.map(entryOf).sort((a, b) => a.index.compare(b.index));
    const kept = entries.filter(
      (a) => a.signer === a.identity || !entries.some((b) => b.index.equals(a.index) && b.signer === b.identity),
    );
    const vote = ({ identity, message }) => identity + message.href.replace("www.", "");
    const expected = kept.filter((a) => kept.find((b) => vote(a) === vote(b)) === a);
    const roots = [];
    for (const order of [drawn, drawn.toReversed()]) {
      await withDatabase(async (db, writer) => {
        const store = new Store(db, writer);
        await store.addFromPeer(order.map(entryOf));
        expect(await store.list("amplify", 0, 100)).toEqual(expected);
        roots.push(await store.trie.root());
      });
    }
    expect(roots[0]).toEqual(roots[1]);
  });
  await fc.assert(property, { seed: 12, numRuns: propertyRuns(8) });
});

test("a list from any offset is that slice of the whole", () =>
  withDatabase(async (db, writer) => {
    const store = new Store(db, writer);
    const entries = range(700).map((number) => entryOf([(number * 7919) % 300, 2 * number, 0]));
    await store.addFromPeer(entries);
    entries.sort((a, b) => a.index.compare(b.index));
    for (const from of [0, 1, 32, 333, 690, 700, 2 ** 53 - 1])
      expect(await store.list("amplify", from, 40)).toEqual(entries.slice(from, from + 40));
  }));
