import { encode, hash160, hubService, MessageData, messageSyncId, OpaqueMessage } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import {
  alice,
  bob,
  hex,
  ok,
  outcome,
  range,
  rootOf,
  startKnownHub,
  toSdk,
  verifySolana,
} from "@lyman/testing/fixtures";
import { TestUser } from "@lyman/testing/users";
import * as oldSdk from "hub-nodejs-0.13";
import { expect, onTestFinished, test } from "vitest";

test("bulk results keep the request's order, and an oversized request is refused whole", async () => {
  const { client } = await startKnownHub();
  const batch = [alice.cast(1), new TestUser(3).cast(1), alice.cast(1), alice.cast(2)];
  const { messages } = await ok(client.submitBulkMessages({ messages: batch.map(toSdk) }));
  expect(messages).toMatchObject([
    { message: toSdk(batch[0]) },
    { messageError: { hash: batch[1].hash, errCode: "bad_request.unknown_fid", message: "fid 3 is not registered" } },
    { messageError: { hash: batch[2].hash, errCode: "bad_request.duplicate" } },
    { message: toSdk(batch[3]) },
  ]);

  const tooMany = Array.from({ length: 257 }, (_, n) => toSdk(alice.cast(10 + n)));
  expect(await outcome(client.submitBulkMessages({ messages: tooMany }))).toBe("bad_request.validation_failure");
  expect((await ok(client.getCastsByFid({ fid: 1 }))).messages).toHaveLength(2);
});

test("single reads give the add, and not_found once it is removed", async () => {
  const { client } = await startKnownHub();
  const solana = new TestUser(9).key;
  const address = solana.publicKey;
  const cases = [
    [
      () => client.getCast({ fid: 1, hash: alice.cast(1).hash }),
      alice.cast(1),
      alice.removeCast(2, alice.cast(1).hash),
    ],
    [() => client.getReaction({ fid: 1, reactionType: 1, targetUrl: "u" }), alice.react(1, "u"), alice.unreact(2, "u")],
    [
      () => client.getLink({ fid: 1, linkType: "follow", targetFid: 2 ** 40 }),
      alice.link(1, 2 ** 40),
      alice.unlink(2, 2 ** 40),
    ],
    [
      () => client.getVerification({ fid: 1, address }),
      verifySolana(alice, 1, solana),
      alice.sign(8, 2, { verificationRemoveBody: { address, protocol: 1 } }),
    ],
  ];
  for (const [read, add, remove] of cases) {
    await ok(client.submitMessage(toSdk(add)));
    expect(await ok(read())).toEqual(toSdk(add));
    await ok(client.submitMessage(toSdk(remove)));
    expect(await outcome(read())).toBe("not_found");
  }

  const [bio, state] = [alice.setProfile(1, "bio"), alice.compactLinks(5, [2])].map(toSdk);
  await ok(client.submitBulkMessages({ messages: [bio, state] }));
  expect(await ok(client.getUserData({ fid: 1, userDataType: 3 }))).toEqual(bio);
  expect((await ok(client.getLinkCompactStateMessageByFid({ fid: 1 }))).messages).toEqual([state]);
  expect((await ok(client.getAllLinkMessagesByFid({ fid: 1 }))).messages).toEqual([]);
});

test("messages come back by sync id in request order, passing over other ids", async () => {
  const { client, oldClient } = await startKnownHub();
  const casts = [alice.cast(2), alice.cast(1)];
  await ok(client.submitBulkMessages({ messages: casts.map(toSdk) }));
  const { syncIds: everyId } = await ok(oldClient.getAllSyncIdsByPrefix({ prefix: new Uint8Array() }));
  const syncIds = [everyId.at(-1), ...casts.map(messageSyncId), messageSyncId(alice.cast(3)), Buffer.of(1)];
  const { messages } = await ok(oldClient.getAllMessagesBySyncIds({ syncIds }));
  expect(messages.map(({ hash }) => hex(hash))).toEqual(casts.map(({ hash }) => hex(hash)));
});

test("bad requests get a code and a sentence", async () => {
  const { grpc, client, oldClient } = await startKnownHub();
  const refusals = [
    [client.getCastsByFid({ fid: 0 }), "validation_failure", /fid is missing/],
    [client.getCastsByFid({ fid: 2 ** 32 }), "invalid_param", /beyond the highest/],
    [
      client.getCastsByParent({ parentCastId: { fid: 1, hash: Buffer.alloc(5000) } }),
      "validation_failure",
      /5000 bytes/,
    ],
    [client.getCastsByParent({}), "invalid_param", /a cast or a URL/],
    [client.getCastsByParent({ parentUrl: "u".repeat(5000) }), "invalid_param", /1 to 256/],
    [client.getCastsByFid({ fid: 1, pageToken: Buffer.alloc(5000) }), "invalid_param", /page token/],
    [client.getAllCastMessagesByFid({ fid: 1, stopTimestamp: Date.now() }), "invalid_param", /milliseconds/],
    [client.getLinksByFid({ fid: 1, linkType: "far too long" }), "validation_failure", /link type/],
    [oldClient.getAllMessagesBySyncIds({ syncIds: Array(1025).fill(Buffer.of(1)) }), "validation_failure", /1024/],
  ];
  for (const [pending, code, sentence] of refusals) {
    expect((await pending).error).toMatchObject({
      errCode: `bad_request.${code}`,
      message: expect.stringMatching(sentence),
    });
  }

  const raw = connect(hubService, grpc);
  await expect(raw.submitMessage(Buffer.of(0xff))).rejects.toMatchObject({ errCode: "bad_request.parse_failure" });
  raw.close();
});

test("a message as prost writes it is accepted, served and synced, and altered data is stored as signed", async () => {
  const hub = await startKnownHub();
  const raw = connect(hubService, hub.grpc);
  onTestFinished(() => raw.close());
  // Casts of "a", "b" and "c", with no empty lists, and the parent URL after the text.
  const [a, b, c] = ["61", "62", "63"].map((text) => Buffer.from(`08011001180120032a062201${text}3a0175`, "hex"));
  const altered = encode(MessageData, alice.cast(1, "altered").data);
  for (const [signed, fields] of [
    [a, { data: a }],
    [b, { dataBytes: b }],
    [c, { data: altered, dataBytes: c }],
  ]) {
    const hash = hash160(signed);
    const seal = {
      hash,
      hashScheme: 1,
      signature: alice.key.sign(hash),
      signatureScheme: 1,
      signer: alice.key.publicKey,
    };
    await raw.submitMessage(encode(OpaqueMessage, OpaqueMessage.create({ ...seal, ...fields })));
  }

  const late = await startKnownHub(["-b", hub.gossip]);
  await expect.poll(() => rootOf(late.oldClient)).toBe(await rootOf(hub.oldClient));
  for (const { client } of [hub, late]) {
    const { messages } = await ok(client.getCastsByParent({ parentUrl: "u" }));
    expect(messages.map(({ data }) => data.castAddBody.text).sort()).toEqual(["a", "b", "c"]);
    for (const message of messages) await ok(oldSdk.validations.validateMessage(message, undefined, {}));
  }
});

test("lengths and mention positions count UTF-8 bytes", async () => {
  const { client } = await startKnownHub();
  const mentionAt = (position) => alice.cast(1, "🔭🔭", { mentions: [2], mentionsPositions: [position] });
  const casts = [alice.cast(1, "🔭".repeat(80)), alice.cast(1, "🔭".repeat(81)), mentionAt(8), mentionAt(9)];
  const outcomes = await Promise.all(casts.map((cast) => outcome(client.submitMessage(toSdk(cast)))));
  expect(outcomes).toEqual(["ok", "bad_request.validation_failure", "ok", "bad_request.validation_failure"]);
});

test("ValidateMessage checks the signer and stores nothing, and takes a frame action that Submit refuses", async () => {
  const { client } = await startKnownHub();
  const frameAction = toSdk(alice.sign(13, 1, { frameActionBody: { url: Buffer.from("u"), buttonIndex: 1 } }));
  expect(await ok(client.validateMessage(frameAction))).toEqual({ valid: true, message: frameAction });
  expect((await client.submitMessage(frameAction)).error.message).toMatch(/never stored/);
  expect(await outcome(client.validateMessage(toSdk(new TestUser(1, 5).cast(1))))).toBe("bad_request.unknown_signer");
  await ok(client.validateMessage(toSdk(alice.cast(1))));
  expect((await ok(client.getCastsByFid({ fid: 1 }))).messages).toEqual([]);
});

test("a cast is found by its hash alone, whoever else has tried to remove it", async () => {
  const hub = await startKnownHub();
  const raw = connect(hubService, hub.grpc);
  onTestFinished(() => raw.close());
  const cast = bob.cast(1);
  await hub.post(cast, alice.removeCast(2, cast.hash));
  expect(await raw.getCastByHash({ hash: cast.hash })).toEqual(cast.bytes);
  await hub.post(bob.removeCast(2, cast.hash));
  await expect(raw.getCastByHash({ hash: cast.hash })).rejects.toMatchObject({ errCode: "not_found" });
});

test("today's SDK gets Snapchain's views of the hub, its signers and its peers", async () => {
  const hub = await startKnownHub();
  const { client } = hub;
  const authKey = new TestUser(1, 1).addKey();
  const authAddress = Buffer.alloc(20, 7);
  Object.assign(authKey.signerEventBody, { keyType: 2, key: Buffer.concat([Buffer.alloc(12), authAddress]) });
  await ok(hub.adminCalls.submitOnChainEvent(authKey));

  expect(await ok(client.getInfo({}))).toMatchObject({
    numShards: 1,
    dbStats: { numFidRegistrations: 2 },
    shardInfos: [{ shardId: 1, numMessages: 7 }],
  });
  const fidsIn = async (shardId) => (await client.getFids({ shardId })).map(({ fids }) => fids).unwrapOr("refused");
  expect(await Promise.all([0, 1, 2, 3].map(fidsIn))).toEqual([[1, 2], [1, 2], [], "refused"]);
  const { signer } = await ok(client.getSigner({ fid: 1, signer: alice.key.publicKey }));
  expect(signer).toMatchObject({
    source: 1,
    key: alice.key.publicKey,
    keyType: 1,
    fid: 1,
    addedAt: 1_714_608_000,
    onchainEvent: { blockNumber: 2 },
  });
  const { signers, requesterFidNonces } = await ok(client.getSignersByFid({ fid: 1, requesterFids: [2] }));
  expect(signers.map(({ keyType }) => keyType)).toEqual([2, 1]);
  expect(requesterFidNonces).toEqual({ 2: 0 });
  expect(await ok(client.getFidAddressType({ fid: 1, address: alice.custodyAddress }))).toEqual({
    isCustody: true,
    isAuth: false,
    isVerified: false,
  });
  expect(await ok(client.getFidAddressType({ fid: 1, address: authAddress }))).toEqual({
    isCustody: false,
    isAuth: true,
    isVerified: false,
  });

  const peer = await hub.box.startHub("peer", ["-b", hub.gossip]);
  const contact = { gossipAddress: peer.gossip.replace(/\/p2p.*/, ""), announceRpcAddress: peer.grpc, network: 3 };
  await expect.poll(async () => (await ok(client.getConnectedPeers({}))).contacts).toMatchObject([contact]);
});

/** Sends all the requests at once, and gathers the replies. */
async function exchange(pendingStream, requests) {
  const stream = await ok(pendingStream);
  for (const request of requests) stream.write(request);
  return stream.end().toArray();
}

test("StreamSync answers in order, and goes on after a refusal", async () => {
  const { oldClient, post } = await startKnownHub();
  await post(alice.cast(1));
  const prefix = { prefix: Buffer.from("00") };
  const requests = {
    getInfo: { dbStats: true },
    getSyncMetadataByPrefix: prefix,
    getCurrentPeers: {},
    stopSync: {},
    getSyncStatus: {},
    getAllSyncIdsByPrefix: prefix,
    getAllMessagesBySyncIds: { syncIds: [messageSyncId(alice.cast(1))] },
    getSyncSnapshotByPrefix: prefix,
    getOnChainEvents: { fid: 1, eventType: 1 },
    getOnChainSignersByFid: { fid: 1 },
  };
  const calls = Object.entries(requests);
  const [refused, empty, ...replies] = await exchange(oldClient.streamSync(), [
    { forceSync: {} },
    {},
    ...calls.map(([name, request]) => ({ [name]: request })),
  ]);
  expect([refused.error, empty.error]).toMatchObject([
    { errCode: "bad_request", request: "forceSync" },
    { errCode: "bad_request.invalid_param" },
  ]);
  expect(replies).toEqual(
    await Promise.all(calls.map(async ([name, request]) => ({ [name]: await ok(oldClient[name](request)) }))),
  );
});

test("StreamFetch echoes keys, and ends the links with the compact states", async () => {
  const { oldClient, post } = await startKnownHub();
  const [first, second, state] = [alice.link(5, 2), alice.unlink(6, 3), alice.compactLinks(1, [9])];
  await post(alice.cast(1), first, second, state);
  const [casts, fullPage, lastPage, refused] = await exchange(oldClient.streamFetch(), [
    { idempotencyKey: "a", castMessagesByFid: { fid: 1 } },
    { idempotencyKey: "b", linkMessagesByFid: { fid: 1, pageSize: 1 } },
    { idempotencyKey: "c", linkMessagesByFid: { fid: 1 } },
    { idempotencyKey: "d", userDataMessagesByFid: { fid: 0 } },
  ]);
  const hashesIn = ({ idempotencyKey, messages }) => [idempotencyKey, ...messages.messages.map(({ hash }) => hash)];
  expect([casts, fullPage, lastPage].map(hashesIn)).toEqual([
    ["a", alice.cast(1).hash],
    ["b", first.hash],
    ["c", first.hash, second.hash, state.hash],
  ]);
  expect(refused).toMatchObject({ idempotencyKey: "d", error: { errCode: "bad_request.validation_failure" } });
});

test("the admin can rebuild the trie to the same root, and delete every message", async () => {
  const { oldClient, adminCalls, post } = await startKnownHub();
  const emptyRoot = await rootOf(oldClient);
  await post(...range(600).map((time) => alice.cast(time)), bob.link(1, 1));
  const fullRoot = await rootOf(oldClient);
  await ok(adminCalls.rebuildSyncTrie({}));
  expect(await rootOf(oldClient)).toBe(fullRoot);
  await ok(adminCalls.deleteAllMessagesFromDb({}));
  expect(await rootOf(oldClient)).toBe(emptyRoot);
  expect((await ok(oldClient.getLinksByTarget({ targetFid: 1 }))).messages).toEqual([]);
  expect((await ok(oldClient.getCurrentStorageLimitsByFid({ fid: 1 }))).limits[0].used).toBe(0);
});
