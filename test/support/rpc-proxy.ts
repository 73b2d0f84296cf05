import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";

/**
 * An Ethereum RPC that lets a test answer some requests itself, and passes the others on.
 * @param intercept Gives `{result}` or `{error}`, or nothing to pass the request on.
 */
export async function startRpcProxy(upstreamUrl, intercept) {
  const server = createServer(async (request, response) => {
    const call = await json(request);
    const headers = { "content-type": "application/json" };
    const forward = () =>
      fetch(upstreamUrl(), { method: "POST", headers, body: JSON.stringify(call) }).then((reply) => reply.json());
    const answer =
      intercept(call) ?? (await forward().catch(() => ({ error: { code: -32000, message: "no upstream" } })));
    response.writeHead(200, headers).end(JSON.stringify({ jsonrpc: "2.0", id: call.id, ...answer }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}
