import { once } from "node:events";
import { EMPTY } from "@lyman/common";
import { FROM_EVENT_HEADER, HubError, OLDEST_EVENT_HEADER } from "@lyman/protocol";
import { guardAccess } from "@lyman/server/access";
import { OpenStreams } from "@lyman/server/grpc";
import { type Listener, listen, REQUEST_TIMEOUTS, type ServerOptions } from "@lyman/server/listener";
import { type FastifyReply, type FastifyRequest, fastify } from "fastify";
import type { Guards } from "../guards/guards.ts";
import type { HubHandlers } from "../types.ts";
import type { HttpApi } from "./api.ts";
import { errorHandler } from "./errors.ts";
import { Exchange, reserveBody } from "./exchange.ts";
import { openApiDocument } from "./openapi.ts";
import { parseQuery } from "./parameters.ts";
import { protobufBodyOf, queryOf } from "./request.ts";
import { callAs } from "./route.ts";

/** For the routes that take no body. Some clients send an empty object anyway. */
const MAX_UNUSED_BODY_BYTES = 1024;
const MAX_PIPELINED_REQUESTS = 64;

interface HttpOptions extends ServerOptions {
  guards: Guards;
  /** Added to every reply of a route. */
  headers: Record<string, string>;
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

export async function serveHttp(api: HttpApi, handlers: HubHandlers, options: HttpOptions): Promise<Listener> {
  const { tls = null, guards, headers, logger } = options;
  const onError = errorHandler(api, logger);
  const app = fastify({
    https: tls,
    bodyLimit: MAX_UNUSED_BODY_BYTES,
    ...REQUEST_TIMEOUTS,
    frameworkErrors: onError,
    routerOptions: { ignoreTrailingSlash: true },
  });
  app.addHook("onRequest", awaitTurn);
  await guardAccess(app, options, [FROM_EVENT_HEADER, OLDEST_EVENT_HEADER, ...Object.keys(headers)]);
  app.addHook("onRequest", (_, reply, done) => {
    reply.headers(headers);
    done();
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, (_, body, done) => done(null, body));
  app.setErrorHandler(onError);
  app.setNotFoundHandler((_, reply) =>
    reply.code(404).send(api.errorBody(new HubError("not_found", "no such route; /v1/openapi.json lists them"))),
  );

  const streams = new OpenStreams();
  api.extend(app, streams);
  for (const { path, method = "GET", parameters, body, run } of api.routes) {
    app.route({
      method,
      url: `/v1/${path}`,
      bodyLimit: body?.maxBytes,
      onRequest: body ? (request, reply) => reserveBody(guards.budgets, request, reply) : [],
      async handler(request, reply) {
        const query = parseQuery(parameters, queryOf(request), api.normalizeName);
        const exchange = new Exchange(request, reply, guards);
        const call = callAs(exchange, handlers, api.format);
        return exchange.bodyOf(await run(query, call, body ? protobufBodyOf(request) : EMPTY));
      },
    });
  }
  const document = openApiDocument(api);
  for (const url of ["/v1/openapi.json", "/openapi.json"]) app.get(url, async () => document);

  await app.ready();
  return listen(app.server, options, () => {
    streams.endAll();
    return new Promise((resolve) => app.server.close(resolve));
  });
}
