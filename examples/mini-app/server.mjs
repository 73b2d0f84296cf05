// The server of a small mini app. It verifies Quick Auth tokens, takes the host's events, and sends notifications.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { createVerifyAppKeyWithHub, parseWebhookEvent } from "@farcaster/miniapp-node";
import { createClient } from "@farcaster/quick-auth";
import { buildSync } from "esbuild";

// The defaults are those of `lyman dev`.
const { PORT = 3000, AUTH_URL = "http://127.0.0.1:2278", HUB_URL = "http://127.0.0.1:2281" } = process.env;
const quickAuth = createClient({ origin: AUTH_URL });
const verifyAppKey = createVerifyAppKeyWithHub(HUB_URL);
/** Each user's notification URL and token, by fid. */
const subscribers = new Map();

const [script] = buildSync({
  entryPoints: [join(import.meta.dirname, "app.js")],
  bundle: true,
  format: "esm",
  write: false,
}).outputFiles;
const FILES = {
  "/": ["text/html", readFileSync(join(import.meta.dirname, "index.html"))],
  "/app.js": ["text/javascript", script.contents],
};

const server = createServer();
await once(server.listen(PORT, "127.0.0.1"), "listening");
const domain = `127.0.0.1:${server.address().port}`;
const origin = `http://${domain}`;

async function fidOf({ headers }) {
  const token = headers.authorization?.replace("Bearer ", "");
  return (await quickAuth.verifyJwt({ token, domain })).sub;
}

const ROUTES = {
  "GET /config": () => ({ authOrigin: AUTH_URL }),
  "GET /.well-known/farcaster.json": () => ({
    miniapp: {
      version: "1",
      name: "Comet watch",
      homeUrl: origin,
      iconUrl: `${origin}/icon.png`,
      webhookUrl: `${origin}/webhook`,
    },
  }),
  "POST /me": async (request) => ({ fid: await fidOf(request) }),
  async "POST /webhook"(request) {
    const { fid, appFid, event } = await parseWebhookEvent(await json(request), verifyAppKey);
    subscribers.set(fid, event.notificationDetails);
    console.log(`${event.event} by fid ${fid}, in the client ${appFid}`);
    return {};
  },
  async "POST /notify"(request) {
    const { url, token } = subscribers.get(await fidOf(request)) ?? {};
    if (!token) throw new Error("add the app first");
    const notification = {
      notificationId: randomUUID(),
      title: "A comet!",
      body: "Look up.",
      targetUrl: origin,
      tokens: [token],
    };
    const headers = { "content-type": "application/json" };
    return (await fetch(url, { method: "POST", headers, body: JSON.stringify(notification) })).json();
  },
};

server.on("request", async (request, response) => {
  const send = (status, type, body) => response.writeHead(status, { "content-type": type }).end(body);
  const [path] = request.url.split("?");
  const route = ROUTES[`${request.method} ${path}`];
  if (!route) return FILES[path] ? send(200, ...FILES[path]) : send(404, "text/plain", "Not found");
  try {
    send(200, "application/json", JSON.stringify(await route(request)));
  } catch (error) {
    send(400, "application/json", JSON.stringify({ error: error.message }));
  }
});
console.log(`The app runs at ${origin}/`);
