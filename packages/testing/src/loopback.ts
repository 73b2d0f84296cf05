import { once } from "node:events";
import { createServer } from "node:http";

/** On a free port. Gives the URL. */
export async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

/** Of a server that has shut down. */
export async function deadUrl() {
  const server = createServer();
  const url = await listen(server);
  await once(server.close(), "close");
  return url;
}

export const freePort = async () => Number(new URL(await deadUrl()).port);
