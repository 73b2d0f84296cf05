// Hands the calls of fetch and node:http(s) that are for a public host to the interceptor, past any agent or proxy.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import http, { type ClientRequest, type RequestOptions } from "node:http";
import https from "node:https";
import type { Socket } from "node:net";
import { urlToHttpOptions } from "node:url";
import { isPublicUrl } from "./hosts.ts";
import { type Intercepted, intercepted } from "./interceptor.ts";
import { parseUrl } from "./parse-url.ts";
import { patch, UNTOUCHED, type Undo } from "./patch.ts";
import { refusal } from "./refusal.ts";

/** The public URL that a request asks a proxy for. Such a request has a host:port or a whole URL as its path. */
function proxiedUrl({ method, path }: Pick<RequestOptions, "method" | "path">): URL | undefined {
  if (!path || path.startsWith("/")) return undefined;
  const url = parseUrl(isTunnel({ method }) ? `https://${path}` : path);
  return isPublicUrl(url) ? url : undefined;
}

const isTunnel = ({ method }: RequestOptions): boolean => method?.toUpperCase() === "CONNECT";
const isUpgrade = ({ headers }: RequestOptions): boolean =>
  Object.keys(headers ?? {}).some((name) => name.toLowerCase() === "upgrade");
/** An app's own MSW or nock has taken the request. What that lets through is redirected as a socket. */
const isMocked = ({ agent }: RequestOptions): boolean => typeof agent === "object" && !!agent && "onRequest" in agent;

function optionsIn([first, second]: unknown[]): RequestOptions {
  if (typeof first !== "string" && !(first instanceof URL)) return { ...(first as object) };
  const url = parseUrl(String(first));
  return { ...(url && urlToHttpOptions(url)), ...(typeof second === "object" && second) };
}

function directUrl({ hostname, host, port, path, socketPath }: RequestOptions, protocol: string): URL | undefined {
  const url = parseUrl(`${protocol}//${hostname || host}:${port || ""}${path?.startsWith("/") ? path : "/"}`);
  return !socketPath && isPublicUrl(url) ? url : undefined;
}

/** An undici of the app's own is out of the interceptor's reach, so its request to a proxy can only be stopped. */
function stopProxiedRequest(message: unknown): void {
  const { request, socket } = message as { request: RequestOptions; socket: Socket };
  const url = proxiedUrl(request);
  if (url) socket.destroy(refusal(`undici's ProxyAgent cannot be redirected, so do not use it for ${url.host}`));
}

/** @param gatewaySocket Connects to a proxy that opens tunnels to the local services. */
export function redirectRequests(answer: (request: Request) => Promise<Response>, gatewaySocket: () => Socket): Undo[] {
  let functions: Intercepted | undefined;
  let isInInterceptor = false;

  function intercept(name: keyof Intercepted, ...args: unknown[]): unknown {
    functions ??= intercepted(answer);
    // The interceptor calls node:http again with an agent of its own, and that call must get through.
    isInInterceptor = true;
    try {
      return functions[name](...args);
    } finally {
      isInInterceptor = false;
    }
  }

  function redirect(args: unknown[], protocol: string): ClientRequest | undefined {
    if (isInInterceptor) return undefined;
    const given = optionsIn(args);
    const url = proxiedUrl(given) ?? (isMocked(given) ? undefined : directUrl(given, protocol));
    if (!url) return undefined;
    const callback = args.find((arg) => typeof arg === "function") as () => void;
    if (isTunnel(given))
      return new http.ClientRequest({ method: "CONNECT", path: given.path, createConnection: gatewaySocket }, callback);
    const { method, headers, auth, signal, timeout } = given;
    const options = { ...urlToHttpOptions(url), method, headers, auth, signal, timeout };
    const isSecure = url.protocol === "https:";
    // The interceptor cannot carry a WebSocket, so it takes a plain socket, which is redirected as any other is.
    if (isUpgrade(given))
      return new http.ClientRequest({ ...options, agent: isSecure ? new https.Agent() : new http.Agent() }, callback);
    const request = intercept(isSecure ? "https:" : "http:", options, callback) as ClientRequest;
    // The interceptor's socket gains a listener for each chunk, which Node would report as a leak.
    return request.once("socket", (socket) => socket.setMaxListeners(0));
  }

  subscribe("undici:client:sendHeaders", stopProxiedRequest);
  return [
    () => unsubscribe("undici:client:sendHeaders", stopProxiedRequest),
    patch(globalThis, "fetch", (args) =>
      isPublicUrl(parseUrl(String(args[0]?.url ?? args[0]))) ? intercept("fetch", ...args) : UNTOUCHED,
    ),
    ...Object.entries({ "http:": http, "https:": https }).flatMap(([protocol, module]) => [
      patch(module, "request", (args) => redirect(args, protocol) ?? UNTOUCHED),
      patch(module, "get", (args) => redirect(args, protocol)?.end() ?? UNTOUCHED),
    ]),
  ];
}
