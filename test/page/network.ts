// The one network that the page's tests share: a chain, the hub whose page is opened, and a peer.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startDevnet } from "@lyman/devnet";
import { signAs } from "@lyman/devnet/sign";
import { startHub } from "@lyman/hub";
import { adminService, hubService, MessageType, toFarcasterTime } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { silentLogger } from "@lyman/testing/users";
import { expect, vi } from "vitest";

export const SECRET = "hush4711";
const PATIENCE = { timeout: 60_000, interval: 25 };

export async function startNetwork(nickname) {
  const devnet = await startDevnet({ hubs: 1, accounts: 4 });
  const dataDir = mkdtempSync(join(tmpdir(), "lyman-test-"));
  const credentials = { headers: { authorization: `Basic ${btoa(`operator:${SECRET}`)}` } };
  // In the past and rising, so that lists have one order.
  let timestamp = toFarcasterTime(Date.now()) - 3000;
  let skewMs = 0;
  const config = {
    ...{ dataDir, nickname, network: 3, ip: "127.0.0.1", rpcPort: 0, gossipPort: 0, httpPort: 0, adminPort: 0 },
    bootstrap: [devnet.hubs[0].gossip],
    rpcAuth: [`operator:${SECRET}`],
    l2RpcUrl: `${devnet.chain.url}/?key=${SECRET}`,
    l2RpcAuthorizationHeader: `Bearer ${SECRET}`,
  };

  const network = {
    devnet,
    /** After a stop, it comes back on the same HTTP port. */
    async start(changes = {}) {
      const hub = await startHub({ ...config, ...changes }, silentLogger, { clock: () => Date.now() + skewMs });
      const { http, grpc, admin } = hub.addresses;
      config.httpPort = Number(new URL(http).port);
      const [client, adminCalls] = [connect(hubService, grpc, credentials), connect(adminService, admin, credentials)];
      Object.assign(network, { hub, url: `${http}/`, client, adminCalls });
      await vi.waitUntil(hub.isCaughtUp, PATIENCE);
    },
    stop() {
      network.client.close();
      network.adminCalls.close();
      return network.hub.stop();
    },
    async close() {
      await Promise.all([network.stop(), devnet.stop()]);
      rmSync(dataDir, { recursive: true, force: true });
    },
    /** Moves the hub's clock on. */
    skip(ms) {
      skewMs += ms;
    },
    status: () => network.client.getStatus({}),
    sign: (fid, type, fields) => signAs(devnet.accounts[fid - 1], type, { timestamp: timestamp++, ...fields }),
    cast(fid, text, { parent, ...more } = {}) {
      const parentCastId = parent && { fid: parent.data.fid, hash: parent.hash };
      return network.sign(fid, MessageType.CAST_ADD, { castAddBody: { text, parentCastId, ...more } });
    },
    profile: (fid, type, value) => network.sign(fid, MessageType.USER_DATA_ADD, { userDataBody: { type, value } }),
    /** Every one must merge. */
    async post(...messages) {
      const reply = await network.client.submitBulkMessages({ messages: messages.map(({ bytes }) => bytes) });
      expect(reply.messages.flatMap(({ messageError }) => messageError ?? [])).toEqual([]);
    },
  };
  await network.start();
  await vi.waitUntil(async () => (await network.status()).peers[0]?.state === "in_sync", PATIENCE);
  return network;
}
