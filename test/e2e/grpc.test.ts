// The calls that the recordings do not cover, through the published SDKs.
import * as sdk from "@farcaster/hub-nodejs";
import { hubService, messageSyncId } from "@lyman/protocol";
import { TestUser } from "@lyman/protocol/testing";
import { connect } from "@lyman/sdk";
import { expect, test } from "vitest";
import { adminClient, hex, ok, oldSdkClient, outcome, sandbox, sdkClient } from "../support/fixtures.ts";

const alice = new TestUser(1);
const toSdk = ({ bytes }) => sdk.Message.decode(bytes);

async function hubWithAlice() {
  const hub = await sandbox().startHub("hub");
  const admin = await adminClient(hub.admin);
  for (const event of alice.onboarding(10)) await ok(admin.submitOnChainEvent(event));
  return { address: hub.grpc, client: sdkClient(hub.grpc), oldClient: oldSdkClient(hub.grpc) };
}

test("bulk results keep the request's order, and an oversized request is refused whole", async () => {
  const { client } = await hubWithAlice();
  const batch = [alice.cast(1), new TestUser(2).cast(1), alice.cast(1), alice.cast(2)];
  const { messages } = await ok(client.submitBulkMessages({ messages: batch.map(toSdk) }));
  expect(messages).toMatchObject([
    { message: toSdk(batch[0]) },
    { messageError: { hash: batch[1].hash, errCode: "bad_request.unknown_fid", message: "fid 2 is not registered" } },
    { messageError: { hash: batch[2].hash, errCode: "bad_request.duplicate" } },
    { message: toSdk(batch[3]) },
  ]);

  const tooMany = Array.from({ length: 257 }, (_, n) => toSdk(alice.cast(10 + n)));
  expect(await outcome(client.submitBulkMessages({ messages: tooMany }))).toBe("bad_request.validation_failure");
  expect((await ok(client.getCastsByFid({ fid: 1 }))).messages).toHaveLength(2);
});

test("single reads give the add, and not_found once it is removed", async () => {
  const { client } = await hubWithAlice();
  const solana = new TestUser(9).key;
  const [address, blockHash] = [solana.publicKey, Buffer.alloc(32, 1)];
  const claim = sdk.makeVerificationAddressClaim(1, address, 3, blockHash, 1).value;
  const body = {
    address,
    blockHash,
    protocol: 1,
    claimSignature: solana.sign(sdk.recreateSolanaClaimMessage(claim, address)),
  };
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
      alice.sign(7, 1, { verificationAddAddressBody: body }),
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
  const { client, oldClient } = await hubWithAlice();
  const casts = [alice.cast(2), alice.cast(1)];
  await ok(client.submitBulkMessages({ messages: casts.map(toSdk) }));
  const { syncIds: everyId } = await ok(oldClient.getAllSyncIdsByPrefix({ prefix: new Uint8Array() }));
  const syncIds = [everyId.at(-1), ...casts.map(messageSyncId), messageSyncId(alice.cast(3)), Buffer.of(1)];
  const { messages } = await ok(oldClient.getAllMessagesBySyncIds({ syncIds }));
  expect(messages.map(({ hash }) => hex(hash))).toEqual(casts.map(({ hash }) => hex(hash)));
});

test("bad requests get a code and a sentence", async () => {
  const { address, client, oldClient } = await hubWithAlice();
  const refusals = [
    [client.getCastsByFid({ fid: 0 }), "validation_failure", /fid is missing/],
    [client.getCastsByFid({ fid: 2 ** 32 }), "invalid_param", /beyond the highest/],
    [client.getCast({ fid: 1, hash: Buffer.alloc(5000) }), "validation_failure", /5000 bytes/],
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

  const raw = connect(hubService, address);
  await expect(raw.submitMessage(Buffer.of(0xff))).rejects.toMatchObject({ errCode: "bad_request.parse_failure" });
  raw.close();
});
