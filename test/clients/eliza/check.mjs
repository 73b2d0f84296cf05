// The published elizaOS Farcaster plugin reads its profile, its mentions and its timeline, and replies.
// Usage: npm ci --prefix test/clients/eliza --ignore-scripts && node test/clients/eliza/check.mjs
import assert from "node:assert/strict";
import dns from "node:dns";
import { createRequire } from "node:module";
import { join } from "node:path";
import { run, whileNetworkRuns } from "../../install/run.mjs";

const ROOT = join(import.meta.dirname, "../../..");
const LYMAN = [process.execPath, join(ROOT, "bin/lyman.js")];
const BOT_FID = 2;

// The plugin has no setting for Neynar's address. So the SDK's default is replaced, and no host name may resolve.
const sdkDefaults = createRequire(import.meta.url)("./node_modules/@neynar/nodejs-sdk/build/api/base.js");
dns.lookup = (host, ...rest) => rest.at(-1)(new Error(`${host} is not on loopback`));

async function approvedSigner({ services, apiKey, mnemonic }) {
  const { Configuration, NeynarAPIClient } = await import("@neynar/nodejs-sdk");
  const neynar = new NeynarAPIClient(new Configuration({ apiKey, basePath: services.api }));
  const signer = await neynar.createSignerAndRegisterSignedKey({ farcasterDeveloperMnemonic: mnemonic });
  const body = JSON.stringify({
    token: new URL(signer.signer_approval_url).searchParams.get("token"),
    userFid: BOT_FID,
  });
  await fetch(`${services.api}/v2/signed-key-request/approve`, { method: "POST", body });
  const signerUuid = signer.signer_uuid;
  for (const deadline = Date.now() + 60_000; (await neynar.lookupSigner({ signerUuid })).status !== "approved"; )
    assert(Date.now() < deadline, "the signer was not approved");
  return signerUuid;
}

/** Starts the plugin's service with just enough of an agent, which neither polls nor posts by itself. */
async function startPlugin(settings) {
  const { default: plugin } = await import("@elizaos/plugin-farcaster");
  const all = { FARCASTER_FID: String(BOT_FID), FARCASTER_MODE: "webhook", ENABLE_CAST: "false", ...settings };
  const logger = { debug() {}, info() {}, success() {}, warn: console.warn, error: console.error };
  const runtime = { agentId: "bot", getSetting: (name) => all[name], logger };
  const service = await plugin.services[0].start(runtime);
  return { client: service.getActiveManagers().get("bot").client, stop: () => service.stop() };
}

await whileNetworkRuns({ cwd: ROOT }, [...LYMAN, "dev", "--hubs", "1", "--accounts", "2"], async (json) => {
  const network = JSON.parse(json);
  sdkDefaults.BASE_PATH = network.services.api;
  const signerUuid = await approvedSigner(network);
  const { client, stop } = await startPlugin({
    FARCASTER_SIGNER_UUID: signerUuid,
    FARCASTER_NEYNAR_API_KEY: network.apiKey,
  });
  await run({ cwd: ROOT }, ...LYMAN, "cast", "--mentions", "Are you there, @user2?", "--hub", network.hubs[0].grpc);

  assert.equal((await client.getProfile(BOT_FID)).username, "user2");
  const [mention] = await client.getMentions({ fid: BOT_FID, pageSize: 20 });
  assert.deepEqual([mention.text, mention.author.username], ["Are you there, @user2?", "user1"]);
  const [reply] = await client.sendCast({ content: { text: "I am." }, inReplyTo: { hash: mention.hash, fid: 1 } });
  assert.deepEqual([reply.text, reply.parent_hash, reply.thread_hash], ["I am.", mention.hash, mention.hash]);
  const { timeline } = await client.getTimeline({ fid: BOT_FID, pageSize: 10 });
  assert.deepEqual([timeline[0].hash, timeline[0].inReplyTo], [reply.hash, { hash: mention.hash, fid: 1 }]);
  await stop();
});
console.log("elizaOS read its profile, its mentions and its timeline, and replied.");
