import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { listen } from "./loopback.ts";

/** An answer that never comes. */
export const SILENCE = Symbol();

/**
 * An Ethereum RPC that lets a test answer some requests itself, and passes the others on.
 * @param intercept Gives `{result}` or `{error}`, with any HTTP `status` and `headers`; SILENCE; or nothing to pass the request on.
 */
export function startRpcProxy(upstreamUrl, intercept) {
  const server = createServer(async (request, response) => {
    const call = await json(request).catch(() => undefined);
    if (!call) return;
    const type = { "content-type": "application/json" };
    const forward = () =>
      fetch(upstreamUrl(), { method: "POST", headers: type, body: JSON.stringify(call) }).then((reply) => reply.json());
    const answer =
      (await intercept(call, request.headers)) ??
      (await forward().catch(() => ({ error: { code: -32000, message: "no upstream" } })));
    if (answer === SILENCE) return;
    const { status = 200, headers, ...body } = answer;
    response.writeHead(status, { ...type, ...headers }).end(JSON.stringify({ jsonrpc: "2.0", id: call.id, ...body }));
  });
  onTestFinished(() => server.close().closeAllConnections());
  return listen(server);
}
