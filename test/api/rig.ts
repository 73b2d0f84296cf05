// What the tests of `lyman api` share.
import { createHmac } from "node:crypto";
import { createServer } from "node:http";
import { startApi } from "@lyman/api";
import { ApiKeys } from "@lyman/api/api-keys";
import { toHex } from "@lyman/common";
import { MessageType, toFarcasterTime } from "@lyman/protocol";
import { listen } from "@lyman/testing/loopback";
import { TestUser } from "@lyman/testing/users";
import { expect, onTestFinished } from "vitest";
import { startRestartableHub } from "../services/restartable-hub.ts";
import { neynarClient } from "../services/signer-app.ts";
import { call, keepingLogger, LISTENING } from "../services/support.ts";

export const SECRET = `0x${"22".repeat(32)}`;
/** An hour ago, in Farcaster time. */
export const START = toFarcasterTime(Date.now()) - 3600;

export const idOf = ({ data, hash }) => ({ fid: data.fid, hash });
export const hashOf = ({ hash }) => toHex(hash);

/** The type 1 is a like, and 2 a recast. */
export const react = (user, time, targetCastId, type = 1, isAdd = true) =>
  user.sign(isAdd ? MessageType.REACTION_ADD : MessageType.REACTION_REMOVE, time, {
    reactionBody: { type, targetCastId },
  });

export const issueKey = async (location, app = "app") =>
  (await ApiKeys.with(location, true, (keys) => keys.issue(app, false))).apiKey;

/** Calls the routes without the SDK. `get` fails on any status but 200, and `send` returns it as `http`. */
export function clientOf(url, apiKey) {
  const send = (method, route, body?, headers = {}) =>
    call(method, `${url}/v2/farcaster/${route}`, body, { "x-api-key": apiKey, ...headers });
  async function get(route, query = {}) {
    const { http, ...reply } = await send("GET", `${route}?${new URLSearchParams(query)}`);
    expect(http, JSON.stringify(reply)).toBe(200);
    return reply;
  }
  /** Joins all pages. `itemsIn` finds a page's list. */
  async function all(route, query, itemsIn = (page) => (page.result ?? page).casts) {
    const items = [];
    for (let [cursor, pages] = ["", 0]; cursor !== null; pages++) {
      expect(pages).toBeLessThan(1000);
      const page = await get(route, { ...query, cursor });
      items.push(...itemsIn(page));
      ({ cursor } = (page.result ?? page).next);
    }
    return items;
  }
  return { url, send, get, all, neynar: neynarClient(url, apiKey) };
}

/** Starts the API in this process, for one test. */
export async function startInstance(config, apiKey) {
  const logger = keepingLogger();
  const { url, stop } = await startApi({ ...LISTENING, secret: SECRET, allowPrivateWebhooks: true, ...config }, logger);
  onTestFinished(stop);
  return { ...clientOf(url, apiKey), stop, logged: (pattern) => logger.lines.filter((line) => pattern.test(line)) };
}

/** A hub that knows the fids 1 to 4, and an empty database. The chain is only there because the signers need one. */
export async function startRig(chain, location) {
  const [hub, apiKey] = [await startRestartableHub(), await issueKey(location)];
  const users = [1, 2, 3, 4].map((fid) => new TestUser(fid));
  for (const event of users.flatMap((user) => user.onboarding(1000))) await hub.admin.submitOnChainEvent(event);
  return Object.assign(hub, {
    users,
    location,
    apiKey,
    start: (changes = {}) => startInstance({ ...location, hub: hub.grpc, l2RpcUrl: chain.url, ...changes }, apiKey),
    /** Every one must merge. */
    async post(...messages) {
      while (messages.length > 0) {
        const reply = await hub.client.submitBulkMessages({
          messages: messages.splice(0, 256).map(({ bytes }) => bytes),
        });
        expect(reply.messages.flatMap(({ messageError }) => messageError ?? [])).toEqual([]);
      }
    },
  });
}

/** A webhook's receiver. `answer` may be replaced, and gets the response and the delivery. */
export async function startReceiver() {
  const receiver = { deliveries: [], answer: (response) => response.end() };
  const server = createServer(async (request, response) => {
    const text = Buffer.concat(await request.toArray()).toString();
    const delivery = { ...JSON.parse(text), text, headers: request.headers, path: request.url };
    receiver.deliveries.push(delivery);
    receiver.answer(response, delivery);
  });
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  const at = (path) => receiver.deliveries.filter((delivery) => delivery.path === path);
  return Object.assign(receiver, { server, at, url: await listen(server) });
}

export const isSigned = ({ text, headers }, secret) =>
  headers["x-neynar-signature"] === createHmac("sha512", secret).update(text).digest("hex");
