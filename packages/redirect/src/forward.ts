// Turns an HTTP request for a public host into one for the local service, and sends it.
import { Agent, type ClientRequest, type IncomingMessage, type OutgoingHttpHeaders, request } from "node:http";
import { Readable } from "node:stream";
import { type Addresses, type Service, variableOf } from "./addresses.ts";
import { publicHost, serviceAt } from "./hosts.ts";
import { notServed, refusal } from "./refusal.ts";

/** Our own agent, since the app may have pointed the global one at a proxy. It keeps no socket for a restart to break. */
const agent = new Agent();
const BODILESS_STATUSES = [204, 205, 304];

export function addressOf(addresses: Addresses, service: Service): string {
  const address = addresses[service];
  if (address) return address;
  throw refusal(`${variableOf(service)} is not set in this process, so whatever started it dropped that variable`);
}

/** Throws if no service stands in for the URL. The caller writes the body. */
export function localRequest(
  addresses: Addresses,
  { method, url, headers }: { method: string; url: URL; headers: OutgoingHttpHeaders },
): ClientRequest {
  const host = publicHost(url.hostname) ?? url.hostname;
  const service = serviceAt(host, Number(url.port), url.pathname);
  // The query may hold a secret, so the message leaves it out.
  if (!service || service === "hubGrpc") throw notServed(`${method} ${url.host}${url.pathname}`);
  const local = new URL(addressOf(addresses, service));
  const sent: OutgoingHttpHeaders = { ...headers, host: local.host, "x-forwarded-host": host };
  // Any key is good, but a request without one is refused here as it would be in production.
  if (service === "api" && (headers["x-api-key"] || headers.api_key)) sent["x-api-key"] = addresses.apiKey ?? "";
  // An RPC provider's path is the app's key there.
  const path = service === "chain" ? "/" : url.pathname + url.search;
  return request(local, { method, path, headers: sent, agent });
}

export function responseTo(outgoing: ClientRequest): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    outgoing.on("response", resolve).on("error", (error: NodeJS.ErrnoException) => {
      if (error.code !== "ECONNREFUSED") reject(error);
      else reject(refusal(`the local network at ${outgoing.getHeader("host")} has stopped`));
    });
  });
}

/** The body is as the service sent it, and so may be compressed. */
export async function forward(
  addresses: Addresses,
  { method, url, headers, body, signal }: Request,
): Promise<Response> {
  // Node would send the body of a DELETE with neither a length nor chunks.
  const framing = body && !headers.has("content-length") ? { "transfer-encoding": "chunked" } : {};
  const sent = { ...Object.fromEntries(headers), ...framing };
  const outgoing = localRequest(addresses, { method, url: new URL(url), headers: sent });
  const abort = (reason: Error): void => void outgoing.destroy(reason);
  signal.addEventListener("abort", () => abort(signal.reason), { once: true });
  if (body) Readable.fromWeb(body).on("error", abort).pipe(outgoing);
  else outgoing.end();

  const incoming = await responseTo(outgoing);
  const { statusCode: status = 502, statusMessage: statusText, headersDistinct } = incoming;
  const received = Object.entries(headersDistinct)
    // These describe our connection to the service, and not the answer.
    .filter(([name]) => !["connection", "keep-alive", "transfer-encoding"].includes(name))
    .flatMap(([name, values = []]) => values.map((value): [string, string] => [name, value]));
  const isEmpty = method === "HEAD" || BODILESS_STATUSES.includes(status);
  if (isEmpty) incoming.resume();
  return new Response(isEmpty ? null : Readable.toWeb(incoming), { status, statusText, headers: received });
}
