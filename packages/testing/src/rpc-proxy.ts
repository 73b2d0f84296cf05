import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { listen } from "./loopback.ts";

/** An answer that never comes. */
export const SILENCE = Symbol();

/**
 * An Ethereum RPC that lets a test answer some requests itself, and passes the others on.
 * @param intercept Is given the call, its headers, and what asks the upstream. Gives `{result}` or `{error}`, with any HTTP `status` and `headers`; SILENCE; or nothing to pass the request on.
 */
export function rpcProxyServer(upstreamUrl, intercept) {
  return createServer(async (request, response) => {
    const call = await json(request).catch(() => undefined);
    if (!call) return;
    const type = { "content-type": "application/json" };
    const forward = (changed = call) =>
      fetch(upstreamUrl(), { method: "POST", headers: type, body: JSON.stringify(changed) }).then((reply) =>
        reply.json(),
      );
    const answer =
      (await intercept(call, request.headers, forward)) ??
      (await forward().catch(() => ({ error: { code: -32000, message: "no upstream" } })));
    if (answer === SILENCE) return;
    const { status = 200, headers, ...body } = answer;
    response.writeHead(status, { ...type, ...headers }).end(JSON.stringify({ jsonrpc: "2.0", id: call.id, ...body }));
  });
}

/** Starts such a proxy for one test, and gives its URL. */
export function startRpcProxy(upstreamUrl, intercept) {
  const server = rpcProxyServer(upstreamUrl, intercept);
  onTestFinished(() => server.close().closeAllConnections());
  return listen(server);
}

/**
 * An RPC that leaves out the logs that `hides` picks, and has no receipts to give them away. A test may change `hides`
 * and `intercept` at any time.
 */
export async function startLossyRpc(upstreamUrl, hides = (_log) => false, intercept = (_call) => undefined) {
  const calls = [];
  const rpc = { hides, intercept, calls, count: (name) => calls.filter(({ method }) => method === name).length };
  const url = await startRpcProxy(
    () => upstreamUrl,
    async (call, _, forward) => {
      calls.push(call);
      const answer = rpc.intercept(call);
      if (answer) return answer;
      if (call.method === "eth_getBlockReceipts") return { error: { code: -32601, message: "no such method" } };
      if (call.method !== "eth_getLogs") return undefined;
      const reply = await forward().catch(() => undefined);
      return reply?.result && { result: reply.result.filter((log) => !rpc.hides(log)) };
    },
  );
  return Object.assign(rpc, { url });
}

/** Whether the call asks for the head, in either way. */
export const isForHead = ({ method, params }) =>
  method === "eth_blockNumber" || (method === "eth_getBlockByNumber" && params[0] === "latest");

/** An `intercept` for a provider that does not offer `eth_call`. */
export const withoutCalls = ({ method }) =>
  method === "eth_call" ? { error: { code: -32601, message: "no such method" } } : undefined;

/** A `hides` for the logs of those transactions. */
export const logsOf =
  (...receipts) =>
  (log) =>
    receipts.some(({ transactionHash }) => transactionHash === log.transactionHash);
