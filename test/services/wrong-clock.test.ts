// One start with the clock a year off, and then one with the right clock: nothing is lost, and nothing stays stuck.
import { randomBytes } from "node:crypto";
import { startSigners } from "@lyman/api";
import { ApiKeys } from "@lyman/api/api-keys";
import { SCHEMA } from "@lyman/api/internal/store/schema.ts";
import { startChannels } from "@lyman/channels";
import { SCHEMA as CHANNELS } from "@lyman/channels/internal/store/schema.ts";
import { toHex } from "@lyman/common";
import { ed25519Key } from "@lyman/protocol";
import { Sql } from "@lyman/sql";
import { range } from "@lyman/testing/fixtures";
import { keepingLogger } from "@lyman/testing/keeping-logger";
import { signKeyRequest } from "@lyman/testing/key-request";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { startDevnet } from "lyman/devnet";
import { createTestClient, http, parseEther } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { startChannelApp } from "./channel-app.ts";
import { neynarClient, pendingSigner, rejectionOf, tokenOf } from "./signer-app.ts";
import { call, LISTENING, now, onBothEngines } from "./support.ts";

const YEAR_SECONDS = 365 * 86_400;

const devnet = await startDevnet({ hubs: 1, accounts: 3 });
afterAll(() => devnet.stop());
const [app] = devnet.accounts;
const hub = devnet.hubs[0].grpc;
const relayerKey = generatePrivateKey();
const chain = createTestClient({ mode: "anvil", transport: http(devnet.chain.url) });
await chain.setBalance({ address: privateKeyToAccount(relayerKey).address, value: parseEther("100") });

const clockAt = (aheadSeconds) => () => Date.now() + 1000 * aheadSeconds;
const deletionsIn = ({ lines }) =>
  lines.map((line) => JSON.parse(line)).flatMap(({ rows, reason }) => (rows ? `${rows} ${reason}` : []));

async function withTables(location, schema, work) {
  const sql = await Sql.open(location, schema);
  return work(sql).finally(() => sql.close());
}

onBothEngines((newLocation, postgres) => {
  const user = devnet.accounts[postgres ? 2 : 1];

  async function signersRig() {
    const location = await newLocation();
    const { apiKey } = await ApiKeys.with(location, true, (keys) => keys.issue("app", false));
    const links = { hub, l2RpcUrl: devnet.chain.url, relayerKey, dev: { apiKey: "dev", wallets: [user] } };
    const config = { ...LISTENING, ...location, ...links, secret: generatePrivateKey() };
    /** Stopping waits for the clean-up that a start begins. */
    async function run(aheadSeconds, work, changes = {}) {
      const logger = keepingLogger();
      const { url, stop } = await startSigners({ ...config, ...changes }, logger, clockAt(aheadSeconds));
      const requests = (method, route, body?) => call(method, `${url}/v2/signed-key-request${route}`, body);
      const result = await work(neynarClient(url, apiKey), requests).finally(stop);
      return { result, deleted: deletionsIn(logger) };
    }
    const { result: signer } = await run(0, async (neynar, requests) => {
      const { signer_uuid: signerUuid, signer_approval_url } = await pendingSigner(neynar, app);
      await requests("POST", "/approve", { token: tokenOf(signer_approval_url), userFid: user.fid });
      await expect.poll(async () => (await neynar.lookupSigner({ signerUuid })).status).toBe("approved");
      return { signerUuid };
    });
    return { location, run, signer };
  }

  test("signers: requests and idempotency keys go only once the chain agrees that they are old", async () => {
    const { run, signer } = await signersRig();
    const cast = (neynar, idem) => neynar.publishCast({ ...signer, text: toHex(randomBytes(4)), idem });
    const key = toHex(ed25519Key(randomBytes(32)).publicKey);
    const asked = { key, requestFid: app.fid, ...(await signKeyRequest(app, key)) };
    const { result: first } = await run(0, async (neynar, requests) => ({
      reply: await cast(neynar, "right"),
      token: (await requests("POST", "s", asked)).result.signedKeyRequest.token,
    }));
    const behind = await run(-YEAR_SECONDS, (neynar) => cast(neynar, "behind"));
    await run(YEAR_SECONDS, async () => {});
    await run(0, async () => {});
    await run(0, async (neynar, requests) => {
      expect([await cast(neynar, "right"), await cast(neynar, "behind")]).toEqual([first.reply, behind.result]);
      expect((await requests("GET", `?token=${first.token}`)).result.signedKeyRequest.state).toBe("pending");
    });

    const l2RpcUrl = await startRpcProxy(
      () => devnet.chain.url,
      ({ method }) =>
        method === "eth_getBlockByNumber"
          ? { result: { number: "0x1", timestamp: `0x${(now() + YEAR_SECONDS).toString(16)}` } }
          : undefined,
    );
    expect((await run(YEAR_SECONDS, async () => {}, { l2RpcUrl })).deleted).toEqual(
      expect.arrayContaining(["2 idempotency keys that are 30 days old", "1 key requests that expired 30 days ago"]),
    );
  });

  test("signers: what was dated a year ahead blocks no write, and hides no approval", async () => {
    const { location, run, signer } = await signersRig();
    const like = (neynar) =>
      rejectionOf(neynar.publishReaction({ ...signer, reactionType: "like", target: "https://a.example" }));
    expect((await run(YEAR_SECONDS, like)).result).toMatchObject({ http: 400 });
    // The state left by a revocation that was never mined, and by a hub whose clock was ahead.
    await withTables(location, SCHEMA, async (sql) => {
      await sql.db
        .updateTable("signers_keys")
        .set({ sent_fid: user.fid, sent_until: now() + YEAR_SECONDS })
        .execute();
      await sql.setFact("next hub event", String(2 ** 52));
    });
    await run(0, async (neynar, requests) => {
      expect(await like(neynar)).toBe("none");
      const { signer_approval_url: link } = await pendingSigner(neynar, app);
      await requests("POST", "/approve", { token: tokenOf(link), userFid: user.fid });
      const cursor = () => withTables(location, SCHEMA, (sql) => sql.fact("next hub event").then(Number));
      await expect.poll(cursor).toBeLessThan(2 ** 52);
    });
  });

  test("channels: calls dated a year ahead use up no limit, and a clock alone deletes none", async () => {
    const location = await newLocation();
    const channels = await startChannelApp(devnet, location);
    onTestFinished(channels.stop);
    const channelId = await channels.create(user);
    const remove = async () =>
      (await channels.send(user, "DELETE /fc/channel-invites", { channelId, removeFid: 999, role: "member" })).http;
    const calls = [...range(100).map(() => YEAR_SECONDS), -7200].map((aheadSeconds) => ({
      caller: `${user.fid} ${channelId} removals`,
      at: clockAt(aheadSeconds)(),
    }));
    await withTables(location, CHANNELS, ({ db }) => db.insertInto("channels_calls").values(calls).execute());
    expect(await remove()).toBe(200);

    const logger = keepingLogger();
    await (await startChannels({ ...LISTENING, ...location, hub }, logger, clockAt(YEAR_SECONDS))).stop();
    expect(deletionsIn(logger)).toEqual(["1 rate-limited calls that are an hour old"]);
  });
});
