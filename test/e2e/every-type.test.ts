// Built with the published SDK alone, against a real chain.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as sdk from "@farcaster/hub-nodejs";
import { fromHex } from "@lyman/common";
import { openMessage } from "@lyman/protocol";
import { hex, ok, oldSdkClient, outcome, quickSandbox, rawClient, rootOf, sdkClient } from "@lyman/testing/fixtures";
import { startFnameServer } from "@lyman/testing/fname-server";
import { startHubbleFront } from "@lyman/testing/hubble-front";
import { startChain } from "@lyman/testing/other-chains";
import { Wallet } from "@lyman/testing/wallet";
import { hubPages } from "@lyman/transfer/export";
import { startDevnet, tierRegistry } from "lyman/devnet";
import { afterAll, expect, test } from "vitest";

const devnet = await startDevnet({ hubs: 1, accounts: 4 });
afterAll(() => devnet.stop());

const { MessageType: Type, UserDataType: Field } = sdk;
const now = () => sdk.getFarcasterTime().value;

function userOf(fid) {
  const wallet = new Wallet(devnet, fid - 1);
  const key = new sdk.NobleEd25519Signer(fromHex(devnet.accounts[fid - 1].signerKey));
  const make = (builder, body, { signer = key, ...options } = {}) =>
    ok(builder(body, { fid, network: 3, ...options }, signer));
  async function verify() {
    const [address, blockHash] = [fromHex(wallet.address), Buffer.alloc(32, 1)];
    const claim = sdk.makeVerificationAddressClaim(fid, address, 3, blockHash, 0).value;
    const claimSignature = await ok(wallet.signer.signVerificationEthAddressClaim(claim));
    return make(sdk.makeVerificationAddEthAddress, { address, blockHash, claimSignature });
  }
  async function addKey(nonce, scopes, requester) {
    const signer = new sdk.NobleEd25519Signer(Buffer.alloc(32, nonce));
    const key = await ok(signer.getSignerKey());
    const terms = {
      fid: BigInt(fid),
      key,
      scopes,
      ttl: 3600,
      nonce,
      deadline: now() + 600,
      requestFid: requester && BigInt(requester.fid),
    };
    const body = await ok(sdk.makeKeyAddBody(terms, wallet.signer, requester?.wallet.signer));
    return { key, signer, message: await make(sdk.makeKeyAdd, body, { signer }) };
  }
  return { fid, wallet, make, verify, addKey };
}

async function buyPro(client, buy, fid) {
  await buy([BigInt(fid), 1n, 30n]);
  const limits = () => ok(client.getCurrentStorageLimitsByFid({ fid }));
  await expect.poll(async () => (await limits()).tierSubscriptions).toHaveLength(1);
  // Pro starts at the block's time, which may be a little ahead of ours.
  return { timestamp: (await limits()).tierSubscriptions[0].expiresAt - 30 * 86_400 - sdk.FARCASTER_EPOCH / 1000 };
}

test("every type of message is taken, read back, and found on a hub that joins later", async () => {
  const [ethereum, registry, box] = [await startChain(1), await startFnameServer(), quickSandbox()];
  const flags = ["-l", devnet.chain.url, "-m", ethereum.url, "--fname-server-url", registry.url];
  const first = await box.startHub("first", flags);
  const client = sdkClient(first.grpc);
  const [ada, bob] = [userOf(1), userOf(2)];
  const withPro = await buyPro(client, (args) => ada.wallet.write(tierRegistry, "purchaseTier", args), 1);
  await Promise.all([ethereum.setName("ada.eth", ada.wallet.address), registry.transfer("bob", 2)]);

  const address = fromHex(ada.wallet.address);
  const proof = {
    name: Buffer.from("ada.eth"),
    owner: address,
    fid: 1,
    type: 2,
    timestamp: sdk.FARCASTER_EPOCH / 1000 + now(),
  };
  const [app, retired, resigned] = [
    await ada.addKey(1, [Type.CAST_ADD], bob),
    await ada.addKey(2, [1]),
    await ada.addKey(3, [1]),
  ];
  const removal = await ok(
    sdk.makeKeyRemoveBody({ fid: 1n, key: retired.key, nonce: 4, deadline: now() + 600 }, ada.wallet.signer),
  );
  const resignation = sdk.makeKeyRemoveBodySelfRevoke({ key: resigned.key, nonce: 1, deadline: now() + 600 }).value;
  const fields = {
    PFP: "https://example.com/ada.png",
    DISPLAY: "Ada",
    BIO: "Hello",
    URL: "https://example.com",
    USERNAME: "ada.eth",
    LOCATION: "geo:51.51,-0.13",
    TWITTER: "ada",
    GITHUB: "ada",
    BANNER: "https://example.com/banner.png",
    USER_DATA_PRIMARY_ADDRESS_ETHEREUM: ada.wallet.address,
    USER_DATA_PRIMARY_ADDRESS_SOLANA: "",
    PROFILE_TOKEN: `eip155:1/erc20:${ada.wallet.address}`,
    LIVE_AT: "https://example.com/live",
  };
  const messages = await Promise.all([
    app.message,
    ada.make(sdk.makeCastAdd, { text: "by a gasless key" }, { signer: app.signer }),
    resigned.message,
    ada.make(sdk.makeKeyRemove, removal),
    ada.make(sdk.makeKeyRemove, resignation, { signer: resigned.signer, timestamp: now() - 60 }),
    ada.make(sdk.makeCastAdd, { text: "é".repeat(512), type: sdk.CastType.LONG_CAST }),
    ada.make(sdk.makeCastAdd, { text: "é".repeat(5000), type: sdk.CastType.TEN_K_CAST }, withPro),
    ada.make(sdk.makeCastRemove, { targetHash: Buffer.alloc(20, 1) }),
    ada.make(sdk.makeReactionAdd, { type: 1, targetUrl: "https://example.com/a" }),
    ada.make(sdk.makeReactionRemove, { type: 1, targetUrl: "https://example.com/b" }),
    ada.make(sdk.makeLinkCompactState, { type: "follow", targetFids: [2] }),
    ada.make(sdk.makeLinkAdd, { type: "follow", targetFid: 2 }),
    ada.make(sdk.makeLinkRemove, { type: "block", targetFid: 3 }),
    ada.verify(),
    ada.make(sdk.makeVerificationRemove, { address: Buffer.alloc(20, 1) }),
    ada.make(sdk.makeUsernameProof, proof, { timestamp: proof.timestamp - sdk.FARCASTER_EPOCH / 1000 }),
    ...Object.entries(fields).map(([name, value]) =>
      ada.make(sdk.makeUserDataAdd, { type: Field[name], value }, withPro),
    ),
    bob.make(sdk.makeUserDataAdd, { type: Field.USERNAME, value: "bob" }),
    ada.make(sdk.makeLendStorage, { toFid: 2, numUnits: 3, unitType: sdk.StorageUnitType.UNIT_TYPE_2025 }),
  ]);
  const storable = Object.values(Type).filter(
    (type) => type > 0 && type <= Type.KEY_REMOVE && type !== Type.FRAME_ACTION,
  );
  expect(new Set(messages.map(({ data }) => data.type))).toEqual(new Set(storable));
  expect(Object.keys(fields)).toEqual(
    expect.arrayContaining(Object.keys(Field).filter((name) => Field[name] > 0 && !Number(name))),
  );
  // In one request, though some rest on others before them.
  const { messages: results } = await ok(client.submitBulkMessages({ messages }));
  expect(results.flatMap(({ messageError }) => messageError ?? [])).toEqual([]);

  const late = await box.startHub("late", [...flags, "-b", first.gossip]);
  const [oldClient, lateOldClient] = [oldSdkClient(first.grpc), oldSdkClient(late.grpc)];
  await expect.poll(() => rootOf(lateOldClient)).toBe(await rootOf(oldClient));
  for (const reader of [client, sdkClient(late.grpc)]) {
    const lists = ["Cast", "Reaction", "Link", "Verification", "UserData", "LendStorage"].map(
      (set) => `getAll${set}MessagesByFid`,
    );
    const pages = await Promise.all(
      [1, 2].flatMap((fid) => [...lists, "getLinkCompactStateMessageByFid"].map((call) => ok(reader[call]({ fid })))),
    );
    const listed = messages.filter(({ data }) => !data.usernameProofBody && data.type < Type.KEY_ADD);
    const hashesOf = (list) => [...new Set(list.map(({ hash }) => hex(hash)))].sort();
    expect(hashesOf(pages.flatMap((page) => page.messages))).toEqual(hashesOf(listed));
    expect((await ok(reader.getUserNameProofsByFid({ fid: 1 }))).proofs).toMatchObject([proof]);
    expect((await ok(reader.getCurrentStorageLimitsByFid({ fid: 2 }))).units).toBe(1003);
    expect(await ok(reader.getSignersByFid({ fid: 1, requesterFids: [] }))).toMatchObject({
      gaslessSignerCount: 1,
      currentUserNonce: 4,
    });
    expect((await ok(reader.getSigner({ fid: 1, signer: app.key }))).signer).toMatchObject({
      scopes: [Type.CAST_ADD],
      requestFid: 2,
    });
    for (const { key } of [retired, resigned])
      expect(await outcome(reader.getSigner({ fid: 1, signer: key }))).toBe("not_found");
  }

  // An export has them all too, in an order that a fresh hub takes.
  const [moved] = await Promise.all([box.startHub("moved", flags), box.run("export", "all.jsonl", "-s", first.grpc)]);
  const imported = await box.run("import", "all.jsonl", "--data-dir", "moved", "--json");
  expect(JSON.parse(imported.stdout)).toMatchObject({ merged: messages.length, refusals: [] });
  await expect.poll(() => rootOf(oldSdkClient(moved.grpc))).toBe(await rootOf(oldClient));

  // Saved JSON may be in any order, and lack the signed bytes.
  const saved = messages.toReversed().map((message) => sdk.Message.toJSON({ ...message, dataBytes: undefined }));
  writeFileSync(join(box.dir, "saved.json"), JSON.stringify({ messages: saved }, null, 2));
  const restored = await box.startHub("restored", flags);
  const { stdout, code } = await box.run("import", "saved.json", "--data-dir", "restored", "--json");
  expect({ code, ...JSON.parse(stdout) }).toMatchObject({ code: 0, refused: 0 });
  await expect.poll(() => rootOf(oldSdkClient(restored.grpc))).toBe(await rootOf(oldClient));

  // Hubble's API has them all, but for the types that Hubble never had.
  const throughHubble = [];
  for await (const page of hubPages(rawClient((await startHubbleFront(first.grpc)).grpc)))
    throughHubble.push(...page.messages.map((bytes) => hex(openMessage(bytes).hash)));
  const ofHubble = messages.filter(({ data }) => data.type < Type.LEND_STORAGE).map(({ hash }) => hex(hash));
  expect(throughHubble.sort()).toEqual(ofHubble.sort());
});

test("Pro comes from Base if the hub has its RPC, and counts from the purchase", async () => {
  const base = await startChain(8453);
  const client = sdkClient(
    (await quickSandbox().startHub("hub", ["-l", devnet.chain.url, "--base-rpc-url", base.url])).grpc,
  );
  const { make, fid } = userOf(3);
  const { timestamp } = await buyPro(
    client,
    (args) => base.write({ ...tierRegistry, functionName: "purchaseTier", args }),
    fid,
  );
  await expect.poll(() => outcome(client.getIdRegistryOnChainEvent({ fid }))).toBe("ok");
  for (const [builder, body] of [
    [sdk.makeCastAdd, { text: "a".repeat(1025), type: 2 }],
    [sdk.makeUserDataAdd, { type: Field.BANNER, value: "b" }],
  ]) {
    expect((await client.submitMessage(await make(builder, body, { timestamp: timestamp - 1 }))).error.message).toMatch(
      "needs Pro",
    );
    await expect.poll(async () => outcome(client.submitMessage(await make(builder, body, { timestamp })))).toBe("ok");
  }
});

test("a primary address needs its verification, and goes with it", async () => {
  const client = sdkClient(devnet.hubs[0].grpc);
  const { make, verify, wallet, fid } = userOf(4);
  const type = Field.USER_DATA_PRIMARY_ADDRESS_ETHEREUM;
  const primary = await make(sdk.makeUserDataAdd, { type, value: wallet.address });
  expect((await client.submitMessage(primary)).error.message).toMatch("has not verified");
  for (const message of [await verify(), primary]) await ok(client.submitMessage(message));
  await ok(client.submitMessage(await make(sdk.makeVerificationRemove, { address: fromHex(wallet.address) })));
  expect(await outcome(client.getUserData({ fid, userDataType: type }))).toBe("not_found");
});

test("a key message is refused unless custody signed those very terms", async () => {
  const client = sdkClient(devnet.hubs[0].grpc);
  const [user, other] = [userOf(4), userOf(3)];
  const { message, signer, key } = await user.addKey(1, [Type.CAST_ADD]);
  const { keyAddBody: body } = message.data;
  const reasonFor = async (pending) => (await client.submitMessage(await pending)).error?.message;
  const { metadata } = (await other.addKey(2, [1])).message.data.keyAddBody;
  expect(await reasonFor(user.make(sdk.makeKeyAdd, { ...body, scopes: [1, 2] }, { signer }))).toMatch(
    "not by the custody address",
  );
  expect(await reasonFor(other.make(sdk.makeKeyAdd, body, { signer }))).toMatch("not by the custody address");
  expect(await reasonFor(user.make(sdk.makeKeyAdd, { ...body, metadata }, { signer }))).toMatch(
    "key request is not signed",
  );
  expect(await reasonFor(message)).toBeUndefined();
  const resignation = sdk.makeKeyRemoveBodySelfRevoke({ key, nonce: 1, deadline: now() + 600 }).value;
  expect(await reasonFor(user.make(sdk.makeKeyRemove, resignation))).toMatch("must sign the message");
});
