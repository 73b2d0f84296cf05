// Hubble's HTTP API, with Lyman's additions: the event stream, the probes and the status page.
import type { OutgoingHttpHeaders } from "node:http";
import { builtPage } from "@lyman/common/install";
import type { HubError } from "@lyman/protocol";
import { HUBBLE_JSON, type Json } from "@lyman/protocol/json";
import { grpcStatus, type OpenStreams } from "@lyman/server/grpc";
import { addPage } from "@lyman/server/page";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { CommonParts } from "../parts.ts";
import type { HubHandlers } from "../types.ts";
import type { HttpApi } from "./api.ts";
import { checkingEventLog } from "./event-log-id.ts";
import { describeEventStream, EVENT_STREAM, streamEvents, subscribeRequestOf } from "./event-stream.ts";
import { Exchange } from "./exchange.ts";
import { addProbes } from "./probes.ts";
import { queryOf } from "./request.ts";
import { ROUTES } from "./routes.ts";

const ERROR_SCHEMA: Json = {
  type: "object",
  properties: {
    errCode: { type: "string" },
    details: { type: "string" },
    code: { type: "integer", description: "The gRPC status" },
    name: { const: "HubError" },
    presentable: { type: "boolean" },
    metadata: { type: "object" },
    error: { type: "string", description: "Only for parse failures and internal errors" },
    errorDetail: { type: "string" },
  },
  required: ["errCode", "details", "code", "name", "presentable", "metadata"],
};

/** Parse failures and internal errors also get the fields of Hubble's second format. */
function errorBody({ errCode, message: details }: HubError): Json {
  const hasOtherShape = errCode === "bad_request.parse_failure" || errCode === "unknown";
  return {
    errCode,
    presentable: false,
    name: "HubError",
    code: grpcStatus(errCode),
    details,
    metadata: { errcode: [errCode] },
    ...(hasOtherShape && { error: details, errorDetail: details }),
  };
}

function addEventStream(
  app: FastifyInstance,
  handlers: HubHandlers,
  { guards, eventLogId }: CommonParts,
  streams: OpenStreams,
): void {
  async function serveEventStream(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const subscription = subscribeRequestOf(queryOf(request), request.headers["last-event-id"]?.toString(), eventLogId);
    if (request.socket.destroyed) return;
    const ending = streams.open();
    reply.raw.on("close", () => ending.abort());
    await streamEvents(handlers, subscription, {
      caller: new Exchange(request, reply, guards).caller,
      ending,
      begin: (headers) =>
        reply.hijack().raw.writeHead(200, { ...(reply.getHeaders() as OutgoingHttpHeaders), ...headers }),
    });
  }
  app.get(`/v1/${EVENT_STREAM.path}`, { exposeHeadRoute: false }, serveEventStream);
  // An EventSource may connect to /v1/events as well as to /v1/events/stream.
  app.addHook("preHandler", async (request, reply) => {
    const wantsStream = request.method === "GET" && request.headers.accept === "text/event-stream";
    if (wantsStream && request.routeOptions.url === "/v1/events") await serveEventStream(request, reply);
  });
}

export function hubbleApi(handlers: HubHandlers, parts: CommonParts): HttpApi {
  return {
    description: "The HTTP API of a Farcaster hub.",
    routes: ROUTES.map((route) => (route.path === "events" ? checkingEventLog(route, parts.eventLogId) : route)),
    format: HUBBLE_JSON,
    errorSchema: ERROR_SCHEMA,
    errorBody,
    extend(app, streams) {
      addEventStream(app, handlers, parts, streams);
      addProbes(app, parts.monitor);
      addPage(app, builtPage("hub"));
    },
    describeExtensions: (schemas) => ({ [`/v1/${EVENT_STREAM.path}`]: { get: describeEventStream(schemas) } }),
  };
}
