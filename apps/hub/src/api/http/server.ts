import { once } from "node:events";
import type { OutgoingHttpHeaders } from "node:http";
import cors from "@fastify/cors";
import { EMPTY } from "@lyman/common";
import { builtPage } from "@lyman/common/install";
import { FROM_EVENT_HEADER, HubError, OLDEST_EVENT_HEADER } from "@lyman/protocol";
import { type Caller, OpenStreams } from "@lyman/server/grpc";
import { type Listener, listen, plainIp, REQUEST_TIMEOUTS, type ServerOptions } from "@lyman/server/listener";
import { addPage } from "@lyman/server/page";
import { type FastifyReply, type FastifyRequest, fastify } from "fastify";
import type { Monitor } from "../../monitor/monitor.ts";
import type { HubHandlers } from "../types.ts";
import { errorHandler, sendError } from "./errors.ts";
import { EVENT_STREAM, streamEvents, subscribeRequestOf } from "./event-stream.ts";
import { openApiDocument } from "./openapi.ts";
import { parseQuery } from "./parameters.ts";
import { addProbes } from "./probes.ts";
import { callAs } from "./route.ts";
import { ROUTES } from "./routes.ts";

const PROTOBUF = "application/octet-stream";
/** For the routes that take no body. Some clients send an empty object anyway. */
const MAX_UNUSED_BODY_BYTES = 1024;
const MAX_PIPELINED_REQUESTS = 64;

interface HttpOptions extends ServerOptions {
  /** Origins whose pages may call us. "*" means any. */
  corsOrigins: readonly string[];
  monitor: Monitor;
}

function callerOf(request: FastifyRequest): Caller {
  return { ip: plainIp(request.socket.remoteAddress ?? ""), authorization: request.headers.authorization };
}

function queryOf({ url }: FastifyRequest): URLSearchParams {
  const start = url.indexOf("?");
  return new URLSearchParams(start < 0 ? "" : url.slice(start));
}

function protobufBodyOf({ headers, body }: FastifyRequest): Buffer {
  if (headers["content-type"]?.split(";")[0]?.trim().toLowerCase() !== PROTOBUF) {
    throw new HubError("bad_request.parse_failure", `Unsupported Media Type: send the protobuf's bytes as ${PROTOBUF}`);
  }
  return (body as Buffer | undefined) ?? EMPTY;
}

const pipelined = new WeakMap<object, number>();

/** Makes pipelined requests run one at a time. Node would start them all at once and buffer every reply. */
async function awaitTurn({ socket }: FastifyRequest, { raw: response }: FastifyReply): Promise<void> {
  if (response.socket) return;
  const depth = (pipelined.get(socket) ?? 0) + 1;
  pipelined.set(socket, depth);
  if (depth > MAX_PIPELINED_REQUESTS) socket.destroy();
  await once(response, "socket");
  pipelined.set(socket, (pipelined.get(socket) ?? 1) - 1);
}

export async function serveHttp(handlers: HubHandlers, options: HttpOptions): Promise<Listener> {
  const { tls = null, corsOrigins, logger } = options;
  const onError = errorHandler(logger);
  const app = fastify({
    https: tls,
    bodyLimit: MAX_UNUSED_BODY_BYTES,
    ...REQUEST_TIMEOUTS,
    frameworkErrors: onError,
    routerOptions: { ignoreTrailingSlash: true },
  });
  app.addHook("onRequest", awaitTurn);
  await app.register(cors, {
    origin: corsOrigins.includes("*") ? "*" : [...corsOrigins],
    exposedHeaders: [FROM_EVENT_HEADER, OLDEST_EVENT_HEADER],
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, (_, body, done) => done(null, body));
  app.setErrorHandler(onError);
  app.setNotFoundHandler((_, reply) =>
    sendError(reply, 404, new HubError("not_found", "no such route; /v1/openapi.json lists them")),
  );

  const streams = new OpenStreams();
  async function serveEventStream(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const subscription = subscribeRequestOf(queryOf(request), request.headers["last-event-id"]?.toString());
    if (request.socket.destroyed) return;
    const ending = streams.open();
    reply.raw.on("close", () => ending.abort());
    await streamEvents(handlers, subscription, {
      caller: callerOf(request),
      ending,
      begin: (headers) =>
        reply.hijack().raw.writeHead(200, { ...(reply.getHeaders() as OutgoingHttpHeaders), ...headers }),
    });
  }
  app.get(`/v1/${EVENT_STREAM.path}`, { exposeHeadRoute: false }, serveEventStream);

  for (const { path, method = "GET", parameters, body, run } of ROUTES) {
    app.route({
      method,
      url: `/v1/${path}`,
      bodyLimit: body?.maxBytes,
      async handler(request, reply) {
        // An EventSource may connect to /v1/events as well as to /v1/events/stream.
        const wantsStream = request.method === "GET" && request.headers.accept === "text/event-stream";
        if (path === "events" && wantsStream) return serveEventStream(request, reply);
        const query = parseQuery(parameters, queryOf(request));
        return run(query, callAs(callerOf(request), handlers), body ? protobufBodyOf(request) : EMPTY);
      },
    });
  }
  const document = openApiDocument(ROUTES);
  for (const url of ["/v1/openapi.json", "/openapi.json"]) app.get(url, async () => document);
  addProbes(app, options.monitor);
  addPage(app, builtPage("hub"));

  await app.ready();
  return listen(app.server, options, () => {
    streams.endAll();
    return new Promise((resolve) => app.server.close(resolve));
  });
}
