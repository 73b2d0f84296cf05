import assert from "node:assert";
import { once } from "node:events";
import * as core from "@farcaster/core";
import { fromHex } from "@lyman/common";
import { encode, OpaqueMessage } from "@lyman/protocol";
import { withStorage } from "@lyman/testing/storage";
import { silentLogger, TestUser } from "@lyman/testing/users";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { describe, expect, test } from "vitest";
import { fidRateLimit } from "../rate-limits.ts";
import { Ingest } from "./ingest.ts";

const alice = new TestUser(1);
const codes = (outcomes) => outcomes.map((outcome) => outcome.errCode?.replace("bad_request.", "") ?? "ok");
const forged = ({ bytes }) => encode(OpaqueMessage, { ...OpaqueMessage.decode(bytes), signature: Buffer.alloc(64, 1) });

function withIngest(work, perUnitPerDay = 10_080) {
  return withStorage(async (storage) => {
    const published = [];
    const ingest = new Ingest({
      storage,
      sources: { chains: new Map() },
      network: 3,
      clock: Date.now,
      logger: silentLogger,
      chargeFid: fidRateLimit(perUnitPerDay, Date.now),
    });
    ingest.on("publish", (messages) => published.push(...messages.map(({ bytes }) => bytes)));
    await work(ingest, storage, published).finally(() => ingest.close());
  });
}

test("each message of a batch gets its own outcome, in order, and only clients' merges are published", () =>
  withIngest(async (ingest, _, published) => {
    await ingest.fromChain(alice.onboarding());
    const [first, second, third] = [1, 2, 3].map((time) => alice.cast(time));
    const batch = [
      [first.bytes, "ok"],
      [Buffer.of(0xff), "parse_failure"],
      [new TestUser(2).cast(1).bytes, "unknown_fid"],
      [forged(second), "validation_failure"],
      [alice.verify(1, Buffer.alloc(20)).bytes, "validation_failure"],
      [first.bytes, "duplicate"],
      [second.bytes, "ok"],
    ];
    expect(codes(await ingest.fromClient(batch.map(([bytes]) => bytes)))).toEqual(batch.map(([, code]) => code));
    expect(codes(await ingest.fromSync([third.bytes]))).toEqual(["ok"]);
    expect(published).toEqual([first.bytes, second.bytes]);
  }));

test.each([1, 600])("verdicts reach the right callers when %i submit at once", (count) =>
  withIngest(async (ingest) => {
    await ingest.fromChain(alice.onboarding(10));
    const isForged = Array.from({ length: count }, (_, n) => n % 7 === 0);
    const submissions = isForged.map((forge, n) =>
      ingest.oneFromClient(forge ? forged(alice.cast(n)) : alice.cast(n).bytes),
    );
    expect(codes(await Promise.all(submissions))).toEqual(
      isForged.map((forge) => (forge ? "validation_failure" : "ok")),
    );
  }),
);

test("of submissions that come at once, none waits for another's slow checks", () =>
  withIngest(async (ingest) => {
    await ingest.fromChain(alice.onboarding());
    const answer = new AbortController();
    ingest.external.check = () => once(answer.signal, "abort").then(() => ({ errCode: "no such name" }));
    const [proof, cast] = [alice.prove(1, "alice.eth"), alice.cast(1)].map(({ bytes }) => ingest.oneFromClient(bytes));
    expect(codes([await cast])).toEqual(["ok"]);
    answer.abort();
    expect(codes([await proof])).toEqual(["no such name"]);
  }));

test("an internal error on one submission does not fail the rest of its batch", () =>
  withIngest(async (ingest, storage, published) => {
    await ingest.fromChain(alice.onboarding());
    const casts = [1, 2, 3].map((time) => alice.cast(time).bytes);
    const merge = storage.mergeMessages.bind(storage);
    const charge = ({ data }) => assert.notEqual(data.timestamp, 2);
    storage.mergeMessages = (messages, options) => merge(messages, { ...options, charge });
    const results = await Promise.allSettled(casts.map((bytes) => ingest.oneFromClient(bytes)));
    expect(results.map(({ value }) => value?.bytes)).toEqual([casts[0], undefined, casts[2]]);
    expect(published).toEqual([casts[0], casts[2]]);
  }));

test("a peer's message waits for its fid, key and rent, even behind a forgery; a client's does not", () =>
  withIngest(async (ingest, storage) => {
    const [fromPeer, fromClient] = [alice.cast(1), alice.cast(2)];
    expect(codes(await ingest.fromSync([forged(fromPeer), fromPeer.bytes]))).toEqual(["unknown_fid", "unknown_fid"]);
    await ingest.fromClient([fromClient.bytes]);
    expect(ingest.queueDepths.pending_messages).toBe(2);
    for (const event of alice.onboarding()) await ingest.fromChain([event]);
    await expect.poll(() => storage.messages.cast(1, fromPeer.hash)).toEqual(fromPeer.bytes);
    expect(storage.messages.cast(1, fromClient.hash)).toBeUndefined();
  }));

test("a full queue pushes back, and takes work again once it has drained", () =>
  withIngest(async (ingest) => {
    const filling = ingest.fromClient(Array(64).fill(Buffer.alloc(1024 * 1024)));
    expect(ingest.queueDepths.ingest).toBe(64);
    const rejection = { errCode: "unavailable", reason: "queue_full" };
    await expect(ingest.fromClient([alice.cast(1).bytes])).rejects.toMatchObject(rejection);
    await filling;
    expect(ingest.queueDepths.ingest).toBe(0);
    expect(codes(await ingest.fromClient([alice.cast(1).bytes]))).toEqual(["unknown_fid"]);
  }));

test("an fid's rate limit counts merges only, rejects clients, stops forwarding, and never stops a peer's message", () =>
  withIngest(async (ingest, storage) => {
    await ingest.fromChain(alice.onboarding(2));
    const cast = (time) => alice.cast(time).bytes;
    expect(codes(await ingest.fromSync([1, 2, 3, 4, 5].map(cast)))).toEqual(Array(5).fill("ok"));
    expect(await ingest.fromGossip([cast(6)])).toBe("forward");
    const batch = [cast(6), forged(alice.cast(7)), cast(7), cast(7), cast(8), cast(9), cast(10), cast(9)];
    expect(codes(await ingest.fromClient(batch)).join(" ")).toBe(
      "duplicate validation_failure ok duplicate ok ok unavailable duplicate",
    );
    expect(await ingest.oneFromClient(cast(10))).toMatchObject({ reason: "rate_limited" });
    expect(await ingest.fromGossip([cast(11)])).toBe("drop");
    expect(codes(await ingest.fromSync([cast(12)]))).toEqual(["ok"]);
    expect([10, 11].map((time) => storage.messages.cast(1, alice.cast(time).hash))).toEqual([undefined, cast(11)]);
  }, 2));

test("gossip with anything invalid in it is not forwarded, but its good messages are republished", () =>
  withIngest(async (ingest, _, published) => {
    await ingest.fromChain(alice.onboarding());
    const [first, second, third] = [1, 2, 3].map((time) => alice.cast(time));
    expect(await ingest.fromGossip([forged(first)])).toBe("forged");
    expect(await ingest.fromGossip([first.bytes, forged(second)])).toBe("drop");
    expect(await ingest.fromGossip([second.bytes, new TestUser(1, 7).cast(4).bytes])).toBe("drop");
    expect(await ingest.fromGossip([first.bytes, third.bytes])).toBe("forward");
    expect(published).toEqual([first.bytes, second.bytes]);
  }));

describe("gasless keys", () => {
  const account = privateKeyToAccount(generatePrivateKey());
  const custody = new core.ViemLocalEip712Signer(account);
  const app = new TestUser(1, 1);
  const now = core.getFarcasterTime().value;
  const terms = { fid: 1n, key: app.key.publicKey, deadline: now + 600 };
  const grant = async (by) =>
    app.sign(16, now, {
      keyAddBody: (await core.makeKeyAddBody({ ...terms, nonce: 1, scopes: [1, 12], ttl: 600 }, by)).value,
    });
  const onboarding = [...alice.onboarding(), alice.transferTo(fromHex(account.address), 10)];

  test("a key that has used up the quota can be removed, and new envelopes for that are few", () =>
    withIngest(async (ingest) => {
      await ingest.fromChain(onboarding);
      const keyRemoveBody = (await core.makeKeyRemoveBody({ ...terms, nonce: 2 }, custody)).value;
      const [removal, ...rewrapped] = [0, 1, 2, 3, 4, 5].map(
        (later) => app.sign(17, now + later, { keyRemoveBody }).bytes,
      );
      const batch = [(await grant(custody)).bytes, app.cast(1).bytes, app.cast(2).bytes, removal];
      expect(codes(await ingest.fromClient(batch))).toEqual(["ok", "ok", "unavailable", "ok"]);
      expect(codes(await ingest.fromSync(rewrapped))).toEqual(["ok", "ok", "ok", "ok", "unavailable"]);
    }, 2));

  test("only a real grant in its batch lets a message on to the checks that need an RPC", () =>
    withIngest(async (ingest) => {
      await ingest.fromChain(onboarding);
      const stranger = new core.ViemLocalEip712Signer(privateKeyToAccount(generatePrivateKey()));
      const proofBehind = async (by) =>
        (await ingest.fromClient([(await grant(by)).bytes, app.prove(1, "ada.eth").bytes]))[1].message;
      expect(await proofBehind(stranger)).toMatch("not an active key");
      expect(await proofBehind(custody)).toMatch("no Ethereum RPC");
    }));
});

test("bytes that are not UTF-8 reject only their own message", () =>
  withIngest(async (ingest) => {
    await ingest.fromChain(alice.onboarding());
    const junk = Buffer.of(0x69, 0xff, 0xb6);
    const batch = [
      alice.prove(1, junk),
      alice.sign(13, 1, { frameActionBody: { url: junk, buttonIndex: 1 } }),
      alice.cast(1),
    ];
    const outcomes = await ingest.fromClient(batch.map(({ bytes }) => bytes));
    expect(codes(outcomes)).toEqual(["validation_failure", "validation_failure", "ok"]);
  }));
