// A gRPC server on node:http2. With grpc-js's server, a small read cost half as much again, and nothing said when a reply
// had left, which the limits on callers need to know.
import { createSecureServer, createServer, type IncomingHttpHeaders, type ServerHttp2Stream } from "node:http2";
import type { Socket } from "node:net";
import { DEFAULT_ACCESS } from "@lyman/common";
import { HubError, healthService, reflectionAlphaService, reflectionService, type Service } from "@lyman/protocol";
import { type Budgets, createBudgets } from "../limits/byte-budget.ts";
import { type Client, directClient, TrustedProxies } from "../limits/clients.ts";
import { type Listener, listen, type ServerOptions } from "../listener.ts";
import { Call, replyHeaders } from "./call.ts";
import { type CallLimits, limitCallsPerAddress } from "./call-limits.ts";
import { type StreamHandler, serveStream, serveUnary, type UnaryHandler } from "./calls.ts";
import { CallError, Status } from "./errors.ts";
import type { Handlers } from "./handlers.ts";
import { OpenStreams } from "./open-streams.ts";
import { Sessions } from "./sessions.ts";
import { healthHandlers, reflectionHandlers } from "./standard-services.ts";

interface GrpcOptions extends ServerOptions, Partial<CallLimits> {
  /** Pass these to share them with another server. */
  budgets?: Budgets;
  /** Added to every reply. */
  headers?: Record<string, string>;
  /** Calls that get a "not_implemented" error, by path, each with the explanation to send. */
  unsupported?: Readonly<Record<string, string>>;
}

type Route = (call: Call) => void;

/** Past its default of 10 MB, Node resets a session's new streams, and three large replies reach that. */
const HTTP2_OPTIONS = { maxSessionMemory: 2 ** 20 };

const TCP_KEEPALIVE_MS = 60_000;

const serviceNameIn = (path: string): string => path.slice(1, path.lastIndexOf("/"));

function routesOf<S extends Service>(
  service: S,
  handlers: Handlers<S>,
  options: GrpcOptions,
  streams: OpenStreams,
): Map<string, Route> {
  const routes = new Map<string, Route>();
  const limit = limitCallsPerAddress({ ...DEFAULT_ACCESS, ...options });

  function add<Added extends Service>(added: Added, addedHandlers: Handlers<Added>): void {
    for (const [name, method] of Object.entries(added)) {
      const handler: unknown = addedHandlers[name];
      const { isStream } = method.response;
      const serve: Route = isStream
        ? (call) => serveStream(call, method, handler as StreamHandler, streams)
        : (call) => serveUnary(call, method, handler as UnaryHandler);
      routes.set(method.path, (call) => limit(call, isStream, () => serve(call)));
    }
  }

  const methods = [service, healthService, reflectionService].flatMap((each) => Object.values(each));
  const names = [...new Set(methods.map(({ path }) => serviceNameIn(path)))];
  add(service, handlers);
  add(healthService, healthHandlers(names));
  add(reflectionService, reflectionHandlers(names));
  add(reflectionAlphaService, reflectionHandlers(names));
  for (const [path, reason] of Object.entries(options.unsupported ?? {})) {
    const rejection = new HubError("not_implemented", `${path} is not served: ${reason}`);
    if (names.includes(serviceNameIn(path))) routes.set(path, (call) => call.fail(rejection));
  }
  return routes;
}

/** A failed stream also closes, and a call acts on that. Without a listener, the error would end the process. */
function ignoreStreamError(): void {}

/** Serves a service, with health and reflection beside it. */
export function serveGrpc<S extends Service>(
  service: S,
  handlers: Handlers<S>,
  options: GrpcOptions,
): Promise<Listener> {
  const { tls, logger, budgets = createBudgets() } = options;
  const [context, proxies] = [
    { budgets, headers: replyHeaders(options.headers), logger },
    new TrustedProxies(options.trustedProxies),
  ];
  const [streams, sessions] = [new OpenStreams(), new Sessions()];
  const routes = routesOf(service, handlers, options, streams);

  function onStream(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, peer: Client): void {
    stream.on("error", ignoreStreamError);
    if (stream.closed || stream.destroyed) return;
    if (!headers["content-type"]?.startsWith("application/grpc") || headers[":method"] !== "POST") {
      stream.respond({ ":status": 415 }, { endStream: true });
      return;
    }
    const call = new Call(stream, headers, proxies.clientOf(peer, headers["x-forwarded-for"]), context);
    const route = routes.get(call.path);
    if (route) route(call);
    else call.fail(new CallError(Status.Unimplemented, `The server does not implement the method ${call.path}`));
  }

  const server = tls ? createSecureServer({ ...HTTP2_OPTIONS, ...tls }) : createServer(HTTP2_OPTIONS);
  server.on("connection", (socket: Socket) => socket.setKeepAlive(true, TCP_KEEPALIVE_MS));
  server.on("session", (session) => {
    const peer = directClient(session.socket.remoteAddress);
    sessions.add(session);
    session.on("stream", (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => onStream(stream, headers, peer));
  });
  return listen(server, options, () => {
    streams.endAll();
    return sessions.drain();
  });
}
