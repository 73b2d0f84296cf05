// Each test is a real program that uses a published client with its default host.
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import { redirectToDevnet } from "@lyman/redirect";
import { startDevnet } from "lyman/devnet";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { offlineEnv, runProgram } from "./program.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 2 });
afterAll(() => devnet.stop());

const resultOf = async (body, extra = {}, type = "module") =>
  (await runProgram(offlineEnv(devnet, extra), body, type)).result;

async function urlOf(server: Server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

/** A proxy that answers by itself, and lists what it was asked for. */
async function startProxy() {
  const asked = [];
  const server = createServer(({ url }, response) => response.end(String(asked.push(url))));
  server.on("connect", ({ url }, socket) => socket.end(`HTTP/1.1 403 Refused\r\n\r\n${asked.push(url)}`));
  const url = await urlOf(server);
  return { asked, env: { HTTPS_PROXY: url, https_proxy: url } };
}

const USER = "https://api.neynar.com/v2/farcaster/user/bulk?fids=2";
/** Each client, as a function from a URL to the JSON there. */
const CLIENTS = `
  const headers = { "x-api-key": "the app's own" };
  const { json } = require("node:stream/consumers");
  const viaRequest = (get) => (url) =>
    new Promise((resolve, reject) => get(url, { headers }, (reply) => resolve(json(reply))).on("error", reject));
  const viaFetch = (fetch) => async (url) => (await fetch(url, { headers })).json();
  const clients = {
    fetch: viaFetch(fetch),
    request: async (url) => (await fetch(new Request(url, { headers }))).json(),
    https: viaRequest(require("node:https").get),
    namedImport: viaRequest((await import("node:https")).get),
    axios: async (url) => (await require("axios").get(url, { headers })).data,
    nodeFetch: viaFetch(require("node-fetch")),
    undici: viaFetch(require("undici").fetch),
  };
  const withEach = (act) => Promise.all(Object.values(clients).map(act));`;
const each = (value) => Array(7).fill(value);
const hubInfo = (sdk, create, address) => `{
  const client = require("${sdk}").${create}("${address}");
  const reply = await client.getFids({ shardId: 1 });
  client.$.close();
  results.push(reply.isOk() ? reply.value.fids.length > 0 : reply.error.message);
}`;

describe("a served host", () => {
  test.each(["module", "commonjs"])("answers every HTTP client in a %s program, with any API key", async (type) => {
    const body = `${CLIENTS} return withEach(async (get) => (await get("${USER}")).users[0].username);`;
    expect(await resultOf(body, {}, type)).toEqual(each("user2"));
  });

  test("may be in capitals, or end with a dot", async () => {
    const names = await resultOf(`${CLIENTS}
      const options = { host: "API.Neynar.COM.", path: "/v2/farcaster/user/bulk?fids=2", headers };
      const byOptions = new Promise((resolve) => require("node:https").get(options, (reply) => resolve(json(reply))));
      const replies = await withEach((get) => get("${USER.replace("api.neynar.com", "API.Neynar.com.:443")}"));
      return [...replies, await byOptions].map(({ users }) => users[0].username);`);
    expect(names).toEqual([...each("user2"), "user2"]);
  });

  test("goes to its own service", async () => {
    const replies = await resultOf(`${CLIENTS} return Promise.all([
      "https://fnames.farcaster.xyz/transfers/current?fid=1",
      "https://api.farcaster.xyz/v2/all-channels",
      "https://api.warpcast.com/v2/signed-key-request?token=0x${"0".repeat(24)}",
      "https://hub-api.neynar.com/v1/info",
      "https://snap.farcaster.xyz:3381/v1/info",
      "http://nemes.farcaster.xyz:2281/v1/info",
      "https://hub.pinata.cloud/v1/info",
    ].map(clients.fetch).concat(clients.undici("https://client.warpcast.com/v2/all-channels")));`);
    const [channels, snapchain, hubble] = [
      { result: { channels: [expect.anything()] } },
      { numShards: expect.any(Number) },
      { rootHash: expect.any(String) },
    ];
    expect(replies).toMatchObject([
      { transfer: { username: "user1" } },
      channels,
      { errors: [{ message: "token is not that of any request" }] },
      ...[snapchain, snapchain, hubble, hubble, channels],
    ]);
  });

  test("still wants some API key, and keeps the public URL on its answer", async () => {
    const body = `const { status, url } = await fetch("${USER}"); return { status, url };`;
    expect(await resultOf(body)).toEqual({ status: 401, url: USER });
  });

  test("takes a body that is streamed, and a DELETE's", async () => {
    const replies = await resultOf(`
      const { Readable } = require("node:stream");
      const parts = () => Readable.from(['{"jsonrpc":"2.0","id":1,', " ".repeat(500_000), '"method":"eth_chainId"}']);
      const headers = { "content-type": "application/json", "x-api-key": "any" };
      const post = async (fetch) =>
        (await fetch("https://mainnet.optimism.io", { method: "POST", headers, body: parts(), duplex: "half" })).json();
      const remove = { method: "DELETE", headers, body: '{"webhook_id":"none"}' };
      return [
        ...(await Promise.all([fetch, require("node-fetch"), require("undici").fetch].map(post))),
        (await fetch("https://api.neynar.com/v2/farcaster/webhook", remove)).status,
      ];`);
    expect(replies).toMatchObject([{ result: "0xa" }, { result: "0xa" }, { result: "0xa" }, 404]);
  });

  test("is found at the end of another host's redirect", async () => {
    const url = await urlOf(createServer((_, response) => response.writeHead(302, { location: USER }).end()));
    const body = `return (await (await fetch("${url}", { headers: { "x-api-key": "any" } })).json()).users[0].fid;`;
    expect(await resultOf(body)).toBe(2);
  });

  test("is reached through a fetch that a framework has wrapped, and a request can be aborted", async () => {
    const results = await resultOf(`
      const inner = fetch;
      globalThis.fetch = (input, init) => inner(new Request(input, init));
      const { status } = await fetch("https://auth.farcaster.xyz/nonce", { method: "POST" });
      const controller = new AbortController();
      const endless = { method: "POST", body: new ReadableStream(), duplex: "half", signal: controller.signal };
      const aborted = failure(fetch("https://mainnet.optimism.io", endless));
      controller.abort(new Error("enough"));
      return [status, await aborted];`);
    expect(results).toEqual([200, "enough"]);
  });

  test("gives a long answer whole, with no warning", async () => {
    const { result, stderr } = await runProgram(
      offlineEnv(devnet),
      `const calls = Array(2000).fill({ jsonrpc: "2.0", id: 1, method: "eth_getBlockByNumber", params: ["0x1", true] });
      return (await require("axios").post("https://mainnet.optimism.io", calls)).data.length;`,
    );
    expect([result, stderr]).toEqual([2000, expect.not.stringContaining("MaxListeners")]);
  });

  test("leaves the app's own mocks in front, and takes what they let through", async () => {
    const results = await resultOf(`${CLIENTS}
      await clients.https("${USER}");
      const { ClientRequestInterceptor } = require("@mswjs/interceptors/ClientRequest");
      const mocks = new ClientRequestInterceptor();
      mocks.apply();
      mocks.on("request", ({ request, controller }) => {
        if (request.url.endsWith("/mocked")) controller.respondWith(Response.json("mock"));
      });
      const get = viaRequest(require("node:https").get);
      return [await get("https://api.neynar.com/mocked"), (await get("${USER}")).users[0].fid];`);
    expect(results).toEqual(["mock", 2]);
  });

  test("is redirected in child processes and worker threads", async () => {
    const results = await resultOf(
      `const code = 'fetch("https://auth.farcaster.xyz/nonce", { method: "POST" }).then(({ status }) => process.exit(status))';
      const { once } = require("node:events");
      const child = require("node:child_process").spawn(process.execPath, ["-e", code]);
      const worker = new (require("node:worker_threads").Worker)(code, { eval: true });
      return (await Promise.all([once(child, "exit"), once(worker, "exit")])).map(([status]) => status);`,
      {},
      "commonjs",
    );
    expect(results).toEqual([200, 200]);
  });
});

describe("with their default hosts", () => {
  test("Neynar's SDK, viem and ethers read the network", async () => {
    const results = await resultOf(`
      const { NeynarAPIClient } = require("@neynar/nodejs-sdk");
      const { user } = await new NeynarAPIClient({ apiKey: "any" }).lookupUserByUsername({ username: "user1" });
      const [{ createPublicClient, http }, { optimism }] = [require("viem"), require("viem/chains")];
      const provider = require("ethers").getDefaultProvider("optimism");
      const balance = await provider.getBalance(user.custody_address);
      provider.destroy();
      const client = createPublicClient({ chain: optimism, transport: http() });
      return [user.fid, balance > 0n, balance === (await client.getBalance({ address: user.custody_address }))];`);
    expect(results).toEqual([1, true, true]);
  });

  test("Quick Auth issues a token that its client verifies", async () => {
    const client = `const client = (await import("@farcaster/quick-auth")).createClient(), domain = "localhost:3000";`;
    const { nonce } = await resultOf(`${client} return client.generateNonce();`);
    const signed = await devnet.signIn(2, { domain: "localhost:3000", nonce });
    const claims = await resultOf(`${client}
      const { token } = await client.verifySiwf({ ...${JSON.stringify(signed)}, domain });
      return client.verifyJwt({ token, domain });`);
    expect(claims).toMatchObject({ sub: 2, iss: "https://auth.farcaster.xyz" });
  });

  test("the sign-in client opens a channel, and checks a message on the chain", async () => {
    const signed = await devnet.signIn(2, { domain: "app.example" });
    const results = await resultOf(`
      const { createAppClient, viemConnector } = await import("@farcaster/auth-client");
      const client = createAppClient({ ethereum: viemConnector() }), domain = "app.example";
      const { data } = await client.createChannel({ domain, siweUri: "https://app.example" });
      return [data.url, (await client.verifySignInMessage({ ...${JSON.stringify(signed)}, domain })).fid];`);
    expect(results).toEqual([expect.stringContaining(devnet.services.client), 2]);
  });

  test("a mini app's server finds a key through Neynar's hub", async () => {
    const verdict = await resultOf(`
      const { events } = await (await fetch("https://hub-api.neynar.com/v1/onChainSignersByFid?fid=1")).json();
      return (await import("@farcaster/miniapp-node")).verifyAppKeyWithNeynar(1, events[0].signerEventBody.key);`);
    expect(verdict).toMatchObject({ valid: true });
  });

  const GRPC = `const results = [];
    ${hubInfo("@farcaster/hub-nodejs", "getSSLHubRpcClient", "hub-grpc-api.neynar.com")}
    ${hubInfo("@farcaster/hub-nodejs", "getInsecureHubRpcClient", "juno.farcaster.xyz:3383")}
    ${hubInfo("hub-nodejs-0.13", "getSSLHubRpcClient", "nemes.farcaster.xyz:2283")}
    ${hubInfo("hub-nodejs-0.13", "getInsecureHubRpcClient", "hub-grpc.pinata.cloud:443")}
    return results;`;

  test("gRPC clients reach the hub, with TLS or without", async () => {
    expect(await resultOf(GRPC)).toEqual([true, true, true, true]);
  });

  test("gRPC clients get past a proxy", async () => {
    const { asked, env } = await startProxy();
    expect(await resultOf(GRPC, { ...env, no_grpc_proxy: "other.example" })).toEqual([true, true, true, true]);
    expect(asked).toEqual([]);
  });

  test("node:http2 and a WebSocket connect", async () => {
    const results = await resultOf(`
      const { once } = require("node:events");
      const session = require("node:http2").connect("https://snapchain-grpc-api.neynar.com");
      const call = session.request({ ":method": "POST", ":path": "/HubService/GetInfo", "content-type": "application/grpc" });
      const [trailers] = await once(call.end(Buffer.alloc(5)).resume(), "trailers");
      session.close();
      const socket = new (require("ws"))("wss://opt-mainnet.g.alchemy.com/v2/KEY");
      await once(socket, "open");
      socket.send('{"jsonrpc":"2.0","id":1,"method":"eth_chainId"}');
      const [reply] = await once(socket, "message");
      socket.close();
      return [trailers["grpc-status"], JSON.parse(reply).result];`);
    expect(results).toEqual(["0", "0xa"]);
  });
});

describe("what is not served fails by name, and does not go out", () => {
  test("the guard of these tests does stop a request", async () => {
    await expect(resultOf('await fetch("https://other.invalid");')).rejects.toThrow(/99: about to go out/);
  });

  test("over HTTP, with one line on stderr for each reason", async () => {
    const body = `${CLIENTS} return withEach((get) => failure(get("https://imagedelivery.neynar.com/a?key=secret")));`;
    const { result, stderr } = await runProgram(offlineEnv(devnet), body);
    expect(result).toEqual(each(expect.stringMatching(/does not serve (GET )?imagedelivery\.neynar\.com/)));
    expect(stderr.split("\n").filter((line) => line.startsWith("lyman:"))).toHaveLength(2);
    expect(stderr).not.toContain("secret");
  });

  test("on a host that serves other paths", async () => {
    const results = await resultOf(`${CLIENTS}
      const url = "https://api.farcaster.xyz/v2/ext-send-direct-cast";
      return [await failure(clients.fetch(url)), (await clients.undici(url)).message];`);
    expect(results).toEqual(Array(2).fill(expect.stringContaining("GET api.farcaster.xyz/v2/ext-send-direct-cast")));
  });

  test("over sockets, gRPC and DNS", async () => {
    const { result, stderr } = await runProgram(
      offlineEnv(devnet),
      `const [{ once }, net, tls] = ["events", "net", "tls"].map((name) => require(name));
      const results = await Promise.all([
        () => once(net.connect(2282, "hoyt.farcaster.xyz"), "connect"),
        () => once(tls.connect(443, "WARPCAST.com."), "secureConnect"),
        () => once(new tls.TLSSocket().connect(443, "api.neynar.com"), "connect"),
        () => once(new (require("ws"))("wss://ws.warpcast.com/stream"), "open"),
        () => once(require("node:http2").connect("https://farcaster.xyz"), "connect"),
        () => require("node:dns/promises").resolve4("api.neynar.com"),
      ].map((attempt) => failure(attempt())));
      ${hubInfo("@farcaster/hub-nodejs", "getSSLHubRpcClient", "other.neynar.com")}
      return results;`,
    );
    expect(result).toEqual([...Array(6).fill(expect.stringMatching(/^lyman: /)), expect.any(String)]);
    expect(stderr).toContain("does not serve other.neynar.com:443");
  });

  test("when the network has stopped, or its variables were dropped", async () => {
    const body = `return failure(fetch("${USER}"));`;
    const server = createServer();
    const LYMAN_DEVNET_API_URL = await urlOf(server);
    await once(server.close(), "close");
    expect((await runProgram({ ...offlineEnv(devnet), LYMAN_DEVNET_API_URL }, body)).result).toMatch(/has stopped/);
    const { NODE_OPTIONS } = offlineEnv(devnet);
    expect((await runProgram({ NODE_OPTIONS }, body)).result).toMatch(/LYMAN_DEVNET_API_URL is not set/);
  });
});

describe("a proxy", () => {
  test("hears nothing of the public hosts, however a client is told of it", async () => {
    const { asked, env } = await startProxy();
    const results = await resultOf(
      `${CLIENTS}
      const [proxy, undici] = [process.env.HTTPS_PROXY, require("undici")];
      const agent = require("https-proxy-agent")(proxy), dispatcher = new undici.ProxyAgent(proxy);
      const { hostname: host, port } = new URL(proxy);
      const replies = [
        ...(await withEach((get) => get("${USER}"))),
        (await require("axios").get("${USER}", { headers, proxy: { protocol: "http", host, port } })).data,
        await (await require("node-fetch")("${USER}", { headers, agent })).json(),
        await (await fetch("${USER}", { headers, dispatcher })).json(),
        await (await undici.fetch("${USER}", { headers, dispatcher: new undici.EnvHttpProxyAgent() })).json(),
      ];
      return [replies.map(({ users }) => users[0].fid), await failure(undici.fetch("${USER}", { dispatcher }))];`,
      env,
    );
    expect(results).toEqual([Array(11).fill(2), expect.stringContaining("ProxyAgent cannot be redirected")]);
    expect(asked).toEqual([]);
  });

  test("still gets the requests for other hosts", async () => {
    const { asked, env } = await startProxy();
    const status = await resultOf(
      `await fetch("${USER}");
      const agent = require("https-proxy-agent")(process.env.HTTPS_PROXY);
      return (await require("node-fetch")("https://notneynar.com.invalid", { agent })).status;`,
      env,
    );
    expect([status, asked]).toEqual([403, ["notneynar.com.invalid:443"]]);
  });
});

test("in one process, the latest redirection is in force, and undoing the last restores fetch", async () => {
  // A public host that the redirection lets through ends here, and not on a socket.
  const real = globalThis.fetch;
  const before = vi.spyOn(globalThis, "fetch").mockImplementation((input, init) => {
    expect(new URL(input.url ?? input).hostname).toBe("127.0.0.1");
    return real(input, init);
  });
  onTestFinished(() => before.mockRestore());
  const other = await urlOf(createServer((_, response) => response.end("other")));
  const text = async () => (await fetch("https://fnames.farcaster.xyz/transfers/current?fid=1")).text();
  const undoFirst = redirectToDevnet(devnet);
  onTestFinished(undoFirst);
  const undoSecond = redirectToDevnet({ ...devnet, services: { ...devnet.services, fnames: other } });
  onTestFinished(undoSecond);
  expect(await text()).toBe("other");
  undoSecond();
  expect(await text()).toContain("user1");
  undoFirst();
  expect(globalThis.fetch).toBe(before);
});
