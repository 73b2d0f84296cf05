// Clients of the channel service, for the tests.
import { startChannels } from "@lyman/channels";
import { fromHex, toHex } from "@lyman/common";
import { signAs } from "@lyman/devnet/sign";
import { ed25519Key, hubService, MessageType, toFarcasterTime } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { signToken } from "@lyman/server/app-key-token";
import { usualChannelUrl } from "@lyman/server/warpcast";
import { silentLogger } from "@lyman/testing/users";
import { expect } from "vitest";
import { call, LISTENING, now } from "./support.ts";

/** In the past and rising, so that a feed has one order. */
let timestamp = toFarcasterTime(Date.now()) - 50_000;
let channels = 0;

/** With the first account as its operator. Requests go to each of the instances in turn. */
export async function startChannelApp(devnet, config, instanceCount = 1) {
  const clock = { aheadSeconds: 0 };
  const full = { ...LISTENING, hub: devnet.hubs[0].grpc, operators: [1], ...config };
  const start = () => startChannels(full, silentLogger, () => Date.now() + clock.aheadSeconds * 1000);
  const instances = await Promise.all(Array.from({ length: instanceCount }, start));
  const hub = connect(hubService, devnet.hubs[0].grpc);
  let turn = 0;

  const app = {
    clock,
    url: instances[0].url,
    tokenOf: ({ fid, signerKey }) => signToken(fid, ed25519Key(fromHex(signerKey)), now() + clock.aheadSeconds + 300),
    /** @param route Such as "POST /fc/channels". @param user An account, a token or nothing. */
    send(user, route, body?) {
      const [method, path] = route.split(" ");
      const token = typeof user === "object" ? app.tokenOf(user) : user;
      return call(
        method,
        instances[turn++ % instanceCount].url + path,
        body,
        token === undefined ? {} : { authorization: `Bearer ${token}` },
      );
    },
    /** Sends a request that must succeed, and returns its result. */
    async must(...args) {
      const { http, result, errors } = await app.send(...args);
      expect([http, errors]).toEqual([200, undefined]);
      return result;
    },
    read: (path) => app.must(undefined, `GET ${path}`),
    /** Follows the cursors, and returns each page's list. */
    async pages(path, user?) {
      const pages = [];
      for (let cursor = ""; cursor !== undefined && pages.length < 50; ) {
        const { result, next } = await app.send(user, `GET ${path}&cursor=${cursor}`);
        pages.push(Object.values(result)[0]);
        cursor = next?.cursor;
      }
      return pages;
    },
    async create(owner, fields = {}) {
      return (await app.must(owner, "POST /fc/channels", { channelId: `c${++channels}`, ...fields })).channel.id;
    },
    async admit(owner, channelId, ...users) {
      const { inviteCode } = await app.must(owner, "POST /fc/channel-invite-links", { channelId });
      for (const user of users) await app.must(user, "POST /fc/channel-joins", { inviteCode });
      return inviteCode;
    },
    async post(user, type, fields) {
      const { bytes, hash } = signAs(user, type, { timestamp: timestamp++, ...fields });
      await hub.submitMessage(bytes);
      return { id: { fid: user.fid, hash }, hash: toHex(hash) };
    },
    /** @param under A channel's id, or a cast. */
    cast(user, under, text = "", more = {}) {
      const parent = typeof under === "string" ? { parentUrl: usualChannelUrl(under) } : { parentCastId: under?.id };
      return app.post(user, MessageType.CAST_ADD, { castAddBody: { text: text || "A cast", ...parent, ...more } });
    },
    remove: (user, { id }) => app.post(user, MessageType.CAST_REMOVE, { castRemoveBody: { targetHash: id.hash } }),
    async stop() {
      hub.close();
      await Promise.all(instances.map(({ stop }) => stop()));
    },
  };
  return app;
}
