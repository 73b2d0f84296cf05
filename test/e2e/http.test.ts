import * as sdk from "@farcaster/hub-nodejs";
import { encode, OpaqueMessages } from "@lyman/protocol";
import { alice, bob, hex, range, startKnownHub, verifySolana } from "@lyman/testing/fixtures";
import { replyChecker } from "@lyman/testing/openapi";
import { TestUser } from "@lyman/testing/users";
import { expect, test } from "vitest";

const URL_WITH_ESCAPES = "https://example.test/a%20b";
const root = alice.cast(1, "root", { parentUrl: URL_WITH_ESCAPES, mentions: [2], mentionsPositions: [0] });
const rootId = { fid: 1, hash: root.hash };
const like = bob.sign(3, 3, { reactionBody: { type: 1, targetCastId: rootId } });
const removal = alice.removeCast(2, Buffer.alloc(20, 0xfb));
const solana = new TestUser(9).key;
const solanaClaim = sdk.makeVerificationAddressClaim(1, solana.publicKey, 3, Buffer.alloc(32, 1), 1).value;
const verification = verifySolana(alice, 4, solana);
const { claimSignature } = verification.data.verificationAddAddressBody;

async function startHttp() {
  const hub = await startKnownHub();
  await hub.post(
    root,
    removal,
    like,
    verification,
    bob.cast(5, "reply", { parentCastId: rootId }),
    bob.react(6, "u"),
    bob.link(7, 1),
    bob.setProfile(8, "bio"),
  );
  async function call(path, body = undefined, type = "application/octet-stream") {
    const response = await fetch(
      `${hub.http}/v1/${path}`,
      body && { method: "POST", body, headers: { "content-type": type } },
    );
    return { status: response.status, json: await response.json() };
  }
  async function get(path) {
    const { status, json } = await call(path);
    expect(status, `${path}: ${json.details}`).toBe(200);
    return json;
  }
  return { ...hub, call, get };
}

test("JSON follows Hubble's conventions", async () => {
  const { get } = await startHttp();
  const base64 = (bytes) => bytes.toString("base64");
  expect(await get(`castById?fid=1&hash=0x${hex(root.hash)}`)).toEqual({
    data: {
      type: "MESSAGE_TYPE_CAST_ADD",
      fid: 1,
      timestamp: 1,
      network: "FARCASTER_NETWORK_DEVNET",
      castAddBody: {
        embedsDeprecated: [],
        mentions: [2],
        parentUrl: URL_WITH_ESCAPES,
        text: "root",
        mentionsPositions: [0],
        embeds: [],
        type: "CAST",
      },
    },
    hash: `0x${hex(root.hash)}`,
    hashScheme: "HASH_SCHEME_BLAKE3",
    signature: base64(root.signature),
    signatureScheme: "SIGNATURE_SCHEME_ED25519",
    signer: `0x${hex(root.signer)}`,
    dataBytes: base64(sdk.Message.decode(root.bytes).dataBytes),
  });
  expect(await get("castsByFid?fid=1&startTimestamp=2")).toMatchObject({
    messages: [{ data: { castRemoveBody: { targetHash: base64(Buffer.alloc(20, 0xfb)) } } }],
    nextPageToken: "",
  });

  const { data } = await get(`verificationsByFid?fid=1&address=${solanaClaim.address}`);
  const signatures = { claimSignature: base64(claimSignature), ethSignature: base64(claimSignature) };
  expect(data.verificationAddAddressBody).toMatchObject({
    address: solanaClaim.address,
    blockHash: solanaClaim.blockHash,
    ...signatures,
  });
  expect(data.verificationAddEthAddressBody).toEqual(data.verificationAddAddressBody);
  const { events, ...rest } = await get("onChainEventsByFid?fid=1&event_type=3");
  expect([events[0].idRegisterEventBody, rest]).toEqual([
    {
      to: `0x${hex(alice.custodyAddress)}`,
      eventType: "ID_REGISTER_EVENT_TYPE_REGISTER",
      from: "",
      recoveryAddress: "",
    },
    {},
  ]);
});

test("parameters, enums and hex are taken in every spelling", async () => {
  const { get } = await startHttp();
  const hash = hex(root.hash);
  const liked = await Promise.all(
    [
      `reactionById?fid=2&target_fid=1&target_hash=0x${hash}&reaction_type=REACTION_TYPE_LIKE`,
      `reactionById?fid=2&targetFid=1&targetHash=${hash.toUpperCase()}&reactionType=Like`,
      `reactionById?fid=2&target_fid=1&target_hash=0X${hash}&reaction_type=1&unknown=x`,
    ].map(get),
  );
  expect(liked.map((message) => message.hash)).toEqual(Array(3).fill(`0x${hex(like.hash)}`));
  for (const url of [encodeURIComponent(URL_WITH_ESCAPES), encodeURIComponent(encodeURIComponent(URL_WITH_ESCAPES))]) {
    expect((await get(`castsByParent?url=${url}`)).messages).toHaveLength(1);
  }

  const times = async (query) => (await get(`castsByFid?fid=1&${query}`)).messages.map(({ data }) => data.timestamp);
  expect(await Promise.all(["reverse=false", "reverse=0", "reverse=", "reverse=true", "reverse=1"].map(times))).toEqual(
    [
      [1, 2],
      [1, 2],
      [1, 2],
      [2, 1],
      [2, 1],
    ],
  );
  const { nextPageToken } = await get("castsByFid?fid=1&page_size=1");
  for (const name of ["pageToken", "page_token", "nextPageToken"])
    expect(await times(`${name}=${nextPageToken}`)).toEqual([2]);
});

test("pages have at most 1,000 items, and their tokens work unescaped", async () => {
  const { get, post } = await startHttp();
  await post(...range(1100, 100).map((time) => bob.cast(time)));
  expect((await get("castsByFid?fid=2&pageSize=5000")).messages).toHaveLength(1000);
  const [times, tokens] = [[], []];
  do {
    const page = await get(`castsByFid?fid=2&pageSize=30&pageToken=${tokens.at(-1) ?? ""}`);
    times.push(...page.messages.map(({ data }) => data.timestamp));
    tokens.push(page.nextPageToken);
  } while (tokens.at(-1) && tokens.length < 100);
  expect(times).toEqual([5, ...range(1100, 100)]);
  expect(tokens.join()).toContain("+");

  const { events, nextPageEventId } = await get("events?from_event_id=0");
  expect([events.length, nextPageEventId]).toEqual([100, events[99].id + 1]);
  expect(await get(`events?from_event_id=${2 ** 52}`)).toEqual({ events: [], nextPageEventId: 2 ** 52 });
});

test("refusals have Hubble's shape, and name their cause", async () => {
  const { call } = await startHttp();
  expect(await call(`castById?fid=2&hash=${hex(root.hash)}`)).toEqual({
    status: 400,
    json: {
      errCode: "not_found",
      presentable: false,
      name: "HubError",
      code: 5,
      details: "cast not found",
      metadata: { errcode: ["not_found"] },
    },
  });
  for (const [request, status, sentence] of [
    [["castsByFid"], 400, /fid is missing/],
    [["castsByFid?fid=1x"], 400, /fid must be a whole number/],
    [["castsByFid?fid=1&fid=2"], 400, /given twice/],
    [["castsByFid?fid=1&reverse=maybe"], 400, /reverse must be true/],
    [["castById?fid=1&hash=0xzz"], 400, /hash must be hex/],
    [["castsByParent?fid=1"], 400, /both its fid and its hash/],
    [["reactionsByFid?fid=1&reaction_type=love"], 400, /one of REACTION_TYPE_NONE/],
    [["%zz"], 400, /not a valid url/],
    [["nothing"], 404, /no such route/],
    [["submitMessage", root.bytes], 400, /already been merged/],
    [["submitMessage", Buffer.alloc(140_000)], 413, /limit of 132096 bytes/],
  ]) {
    expect(await call(...request)).toMatchObject({
      status,
      json: { name: "HubError", details: expect.stringMatching(sentence) },
    });
  }
  for (const request of [
    ["submitMessage", Buffer.of(0xff)],
    ["validateMessage", "{}", "application/json"],
  ]) {
    expect(await call(...request)).toMatchObject({
      status: 400,
      json: { error: expect.any(String), errorDetail: expect.any(String) },
    });
  }
});

test("the OpenAPI document is valid, and every route's reply fits it", async () => {
  const { call, get, box, gossip } = await startHttp();
  const document = await get("openapi.json");
  const check = await replyChecker(document);
  const { peerId } = await box.startHub("peer", ["-b", gossip]);
  await expect.poll(async () => (await get("currentPeers")).contacts).toHaveLength(1);

  const [hash, signer, address] = [root.hash, root.signer, alice.custodyAddress].map(hex);
  const bulk = encode(OpaqueMessages, { messages: [alice.cast(11).bytes, root.bytes] });
  const examples = [
    ...[
      "info",
      "status",
      "currentPeers",
      "syncStatus",
      "fids",
      "events",
      `eventById?event_id=${(await get("events")).events[6].id}`,
    ],
    ...[
      `castById?fid=1&hash=${hash}`,
      `castByHash?hash=${hash}`,
      "castsByFid?fid=1",
      `castsByParent?fid=1&hash=${hash}`,
      "castsByMention?fid=2",
    ],
    ...[
      "reactionById?fid=2&reaction_type=1&target_url=u",
      "reactionsByFid?fid=2",
      `reactionsByCast?target_fid=1&target_hash=${hash}`,
      "reactionsByTarget?url=u",
    ],
    ...["linkById?fid=2&target_fid=1&link_type=follow", "linksByFid?fid=2", "linksByTargetFid?target_fid=1"],
    ...[
      "userDataByFid?fid=2",
      "userDataByFid?fid=2&user_data_type=Bio",
      "verificationsByFid?fid=1",
      "storageLimitsByFid?fid=1",
    ],
    ...[
      "onChainSignersByFid?fid=1",
      `onChainSignersByFid?fid=1&signer=${signer}`,
      "onChainEventsByFid?fid=1&event_type=StorageRent",
    ],
    ...[
      `onChainIdRegistryEventByAddress?address=${address}`,
      `signer?fid=1&signer=${signer}`,
      "signersByFid?fid=1",
      `fidAddressType?fid=1&address=${address}`,
      `fidsByAddress?address=${address}`,
    ],
  ].map((path) => [path]);
  examples.push(["submitMessage", alice.cast(10).bytes], ["validateMessage", root.bytes], ["submitBulkMessages", bulk]);
  examples.push([`forceSync?peer_id=${peerId}`, "{}", "application/json"], ["stopSync", "{}", "application/json"]);
  // These two have nothing to give.
  const empty = [["userNameProofByName?name=x"], ["userNameProofsByFid?fid=1"]];

  const routeOf = ([path]) => `/v1/${path.split("?")[0]}`;
  for (const example of [...examples, ...empty]) {
    const { status, json } = await call(...example);
    const hasContent = status === 200 && (json.messages ?? json.events ?? json.proofs)?.length !== 0;
    expect(hasContent, example[0]).toBe(!empty.includes(example));
    check(example[0], status, json);
  }
  expect(new Set([...examples, ...empty, ["events/stream"]].map(routeOf))).toEqual(
    new Set(Object.keys(document.paths)),
  );
});

test("an address leads to the fid that it holds, or that has verified it", async () => {
  const { http, post } = await startKnownHub();
  const ask = (address) => fetch(`${http}/v1/fidsByAddress?address=${address}`).then((reply) => reply.json());
  const key = new TestUser(9).key;
  const solana = `0x${key.publicKey.toString("hex")}`;
  expect(await ask(solana)).toEqual({ fids: [], custodyFids: [], verifiedFids: [] });
  await post(verifySolana(alice, 1, key));
  await post(verifySolana(bob, 2, key));
  expect(await ask(solana)).toEqual({ fids: [2], custodyFids: [], verifiedFids: [2] });
  await post(bob.sign(8, 3, { verificationRemoveBody: { address: key.publicKey, protocol: 1 } }));
  expect((await ask(solana)).fids).toEqual([]);
  expect(await ask(`0x${alice.custodyAddress.toString("hex")}`)).toEqual({
    fids: [1],
    custodyFids: [1],
    verifiedFids: [],
  });
  expect((await ask("0x1234")).errCode).toMatch(/^bad_request/);
});
