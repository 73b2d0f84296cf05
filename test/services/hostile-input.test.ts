// Each field of the services' routes gets, in turn, values that have broken servers elsewhere. None may give a 500.
import { Message } from "@farcaster/hub-nodejs";
import { startApi, startSigners } from "@lyman/api";
import { startChannels } from "@lyman/channels";
import { fromHex } from "@lyman/common";
import { startDevnet } from "@lyman/devnet";
import { startFnames } from "@lyman/fnames";
import { ed25519Key, MessageData, signMessage, toFarcasterTime } from "@lyman/protocol";
import { deadUrl } from "@lyman/testing/loopback";
import { silentLogger } from "@lyman/testing/users";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { neynarClient, pendingSigner, tokenOf } from "./signer-app.ts";
import { call, LISTENING, now, onBothEngines } from "./support.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 2, kiwi: true });
afterAll(() => devnet.stop());
const [ada] = devnet.accounts;

/** As JSON text, since some have no JavaScript value that would be written so. */
const HOSTILE = [
  ...[
    "a\0b",
    "\ud800",
    "https://a.example/\0",
    "__proto__",
    "9".repeat(400),
    "",
    null,
    -1,
    0.5,
    2 ** 53,
    [],
    [null],
  ].map((value) => JSON.stringify(value)),
  "1e999",
  '{"toString":1,"valueOf":1,"__proto__":{"length":1}}',
];

const hash = `0x${"ab".repeat(20)}`;
const link = "https://a.example/";
/** A value for each field that passes its own check, so that a hostile one beside it gets as far as it can. */
const FAIR = {
  ...{
    fid: 2,
    userFid: 1,
    blockFid: 2,
    inviteFid: 2,
    banFid: 2,
    leadFid: 1,
    limit: 10,
    role: "member",
    accept: true,
    reset: true,
  },
  ...{ channelId: "own", name: "name", description: "text", url: link, imageUrl: link, headerImageUrl: link },
  ...{ castHash: hash, inviteCode: "code", platform: "x", platformId: "1", platformUsername: "ada", list: "top" },
  ...{ icon: "bell", aboutUrl: link, actionUrl: link, action: { postUrl: link }, userCount: 1, cursor: undefined },
  ...{ text: "hi", parent: link, embeds: [{ url: link }], idem: undefined, target: link, reaction_type: "like" },
  ...{ target_hash: hash, target_fids: [2], bio: "bio", pfp_url: link, location: undefined, username: undefined },
  ...{ from: 0, to: 1, owner: ada.custodyAddress, timestamp: now(), signature: "0x00", sender: hash, data: "0x" },
  ...{ deadline: now() + 600, app_fid: 1, requestFid: 1, key: `0x${"11".repeat(32)}`, amount: 1, type: "amplify" },
};

/** Each route is a method, a path and its fields. Returns the requests that got a 500, and the statuses of the rest. */
async function attack(url, routes, headers = {}, more = {}) {
  const [failures, statuses, fair] = [[], new Set(), { ...FAIR, ...more }];
  for (const [method, path, ...fields] of routes.map((route) => route.split(" "))) {
    for (const [field, value] of fields.flatMap((each) => HOSTILE.map((hostile) => [each, hostile]))) {
      const pairs = fields.flatMap((name) => {
        const json = name === field ? value : JSON.stringify(fair[name]);
        return json === undefined ? [] : [[name, json]];
      });
      const query = new URLSearchParams(pairs.map(([name, json]) => [name, json[0] === '"' ? JSON.parse(json) : json]));
      const body = `{${pairs.map(([name, json]) => `"${name}":${json}`)}}`;
      const { http } = await (method === "GET"
        ? call(method, `${url}${path}${path.endsWith("&") ? "" : "?"}${query}`, undefined, headers)
        : call(method, url + path, body, headers));
      if (http >= 500 && http !== 501) failures.push(`${http} ${method} ${path} ${field}=${value}`);
      statuses.add(http);
    }
  }
  return { failures, statuses };
}

async function expectNoFailure(...args) {
  const { failures, statuses } = await attack(...args);
  expect(failures).toEqual([]);
  expect([...statuses]).toEqual(expect.arrayContaining([200, 400]));
}

async function started(starting) {
  const { url, stop } = await starting;
  onTestFinished(stop);
  return url;
}

onBothEngines((newLocation) => {
  const configOf = async () => ({
    ...LISTENING,
    ...(await newLocation()),
    hub: devnet.hubs[0].grpc,
    l2RpcUrl: devnet.chain.url,
  });

  test("channels", async () => {
    const url = await started(startChannels({ ...(await configOf()), operators: [1] }, silentLogger));
    const headers = { authorization: `Bearer ${devnet.authToken(ada)}` };
    expect((await call("POST", `${url}/fc/channels`, { channelId: "own", name: "Own" }, headers)).http).toBe(200);
    const routes = [
      "PATCH /fc/channels channelId name description imageUrl headerImageUrl leadFid descriptionMentions headerAction",
      "POST /fc/channels channelId name url",
      "GET /v1/channel channelId",
      "GET /v1/channel-followers channelId limit cursor",
      "GET /v1/user-channel channelId fid",
      "GET /fc/channel-members channelId fid cursor",
      "GET /fc/channel-casts channelId parentHash cursor",
      "GET /fc/moderated-casts channelId",
      "GET /fc/account-verifications fid platform",
      "GET /v2/discover-actions list cursor",
      "POST /fc/channel-follows channelId",
      "POST /fc/channel-invites channelId inviteFid role",
      "PATCH /fc/channel-invites channelId role accept",
      "POST /fc/channel-bans channelId banFid",
      "POST /fc/channel-invite-links channelId reset",
      "POST /fc/channel-joins inviteCode",
      "DELETE /fc/pinned-casts castHash channelId",
      "POST /fc/blocked-users blockFid",
      "POST /lookup/search name q limit cursor viewerFid",
      "POST /lookup/channels ids urls viewerFid",
      "POST /lookup/members channelId fids",
      "POST /lookup/blocks fid fids",
      "PUT /operator/account-verifications fid platform platformId platformUsername",
      "PUT /operator/actions name icon description aboutUrl actionUrl action userCount",
    ];
    await expectNoFailure(url, routes, headers, { q: "own", ids: ["own"], urls: [link], fids: [1] });
  });

  test("signers", async () => {
    const dev = { apiKey: "key", wallets: devnet.accounts };
    const config = {
      ...(await configOf()),
      dev,
      secret: `0x${"22".repeat(32)}`,
      relayerKey: devnet.accounts[1].custodyKey,
    };
    const url = await started(startSigners(config, silentLogger));
    const neynar = neynarClient(url, dev.apiKey);
    const { signer_uuid, signer_approval_url } = await pendingSigner(neynar, ada);
    const token = tokenOf(signer_approval_url);
    await call("POST", `${url}/v2/signed-key-request/approve`, { token, userFid: 1 });
    await expect.poll(async () => (await neynar.lookupSigner({ signerUuid: signer_uuid })).status).toBe("approved");
    const routes = [
      "POST /v2/farcaster/cast signer_uuid text parent parent_author_fid embeds channel_id idem",
      "DELETE /v2/farcaster/cast signer_uuid target_hash",
      "POST /v2/farcaster/reaction signer_uuid reaction_type target target_author_fid",
      "POST /v2/farcaster/user/follow signer_uuid target_fids",
      "PATCH /v2/farcaster/user signer_uuid bio pfp_url username location verified_accounts",
      "POST /v2/farcaster/message data hash signer dataBytes",
      "POST /v2/farcaster/signer/signed_key signer_uuid app_fid deadline signature redirect_url sponsor",
      "GET /v2/farcaster/signer signer_uuid",
      "POST /v2/signed-key-requests key requestFid deadline signature sponsorship",
      "GET /v2/signed-key-request/permit token address",
      "POST /v2/signed-key-request/approve token userFid deadline signature",
    ];
    await expectNoFailure(url, routes, { "x-api-key": dev.apiKey }, { signer_uuid, token });
  });

  test("reads and webhooks", async () => {
    const dev = { apiKey: "key", wallets: [] };
    const config = {
      ...(await configOf()),
      dev,
      secret: `0x${"22".repeat(32)}`,
      channelsUrl: devnet.services.channels,
    };
    const url = `${await started(startApi(config, silentLogger))}/v2/farcaster/`;
    const headers = { "x-api-key": dev.apiKey };
    const [{ hash: identifier }] = (await call("GET", `${url}feed/user/casts?fid=1`, undefined, headers)).casts;
    const routes = [
      "GET user/bulk fids viewer_fid",
      "GET user/by_username username",
      "GET user/bulk-by-address addresses address_types",
      "GET user/search q cursor",
      "GET user/best_friends fid cursor limit",
      "GET user/channels fid cursor",
      "GET cast identifier type",
      "GET cast?type=url& identifier",
      "GET casts casts sort_type",
      "GET cast/conversation identifier type reply_depth cursor fold",
      "GET cast/quotes identifier type cursor",
      "GET cast/search q author_fid parent_url channel_id cursor",
      "GET feed fid with_recasts cursor",
      "GET feed?filter_type=parent_url& parent_url",
      "GET feed?filter_type=channel_id& channel_id members_only",
      "GET feed?filter_type=embed_url& embed_url",
      "GET feed?filter_type=embed_types& embed_types",
      "GET feed/trending time_window parent_url cursor",
      "GET feed/user/casts fid app_fid parent_url",
      "GET followers fid cursor",
      "GET notifications fid cursor",
      "GET reactions/cast hash types",
      "GET channel id",
      "GET channel/search q cursor",
      "PUT user/score fid score",
      "POST webhook name url subscription",
      "PATCH webhook webhook_id active",
      "GET webhook webhook_id",
    ];
    const fair = { identifier, hash: identifier, type: "hash", types: "all", q: "user", score: 1, active: true };
    await expectNoFailure(url, routes, headers, { ...fair, webhook_id: "id", url: await deadUrl() });
  });

  test("fnames", async () => {
    const url = await started(startFnames({ ...(await configOf()), network: 3 }, silentLogger));
    await expectNoFailure(url, [
      "POST /transfers name from to fid owner timestamp signature",
      "GET /transfers name fid from_id from_ts",
      "GET /transfers/current name",
      "POST /ccip sender data",
    ]);
  });
});

test("Kiwi", () =>
  expectNoFailure(devnet.services.kiwi, [
    "POST /api/v1/messages title href type timestamp signature",
    "POST /api/v1/list from amount type",
    "GET /api/v1/allowlist address cached",
  ]));

test("a message with a deeply nested extra field is refused before it is stored", async () => {
  const data = { type: 1, fid: 1, network: 3, timestamp: toFarcasterTime(Date.now()), castAddBody: { text: "deep" } };
  const { bytes } = signMessage(MessageData.create(data), ed25519Key(fromHex(ada.signerKey)));
  const json = JSON.stringify(Message.toJSON(Message.decode(bytes))).slice(0, -1);
  const post = (depth) =>
    call(
      "POST",
      `${devnet.services.signers}/v2/farcaster/message`,
      `${json},"x":${"[".repeat(depth)}${"]".repeat(depth)}}`,
      {
        "x-api-key": devnet.apiKey,
      },
    );
  expect(await post(100_000)).toMatchObject({ http: 400, message: expect.stringContaining("nested") });
  expect(await post(50)).toMatchObject({ http: 200 });
});
