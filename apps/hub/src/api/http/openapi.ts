import { VERSION } from "@lyman/common/install";
import { type Json, JsonSchemas } from "@lyman/protocol/json";
import { ERROR_SCHEMA } from "./errors.ts";
import { EVENT_STREAM } from "./event-stream.ts";
import type { Parameters } from "./parameters.ts";
import { type Route, replyTypeOf } from "./route.ts";

const REJECTION = {
  description: "The request was rejected. errCode classifies the error, and details says why.",
  content: { "application/json": { schema: { $ref: "#/components/schemas/HubError" } } },
};

function describeParameters(parameters: Parameters): Json[] {
  return Object.entries(parameters).map(([name, { expected, jsonSchema, isRequired = false }]) => ({
    name,
    in: "query",
    required: isRequired,
    description: `Must be ${expected}.`,
    schema: jsonSchema,
  }));
}

function describeRoute({ path, summary, parameters, body, needsAuth, calls, adds }: Route, schemas: JsonSchemas): Json {
  const replies = calls.map((name) => schemas.reference(replyTypeOf(name)));
  const reply = replies.length === 1 ? replies[0] : { oneOf: replies };
  const schema = adds ? { allOf: [reply, { type: "object", properties: adds, required: Object.keys(adds) }] } : reply;
  const requestBody = body && {
    required: true,
    description: `A protobuf ${body.typeName}, of at most ${body.maxBytes} bytes.`,
    content: {
      "application/octet-stream": { schema: { type: "string", contentMediaType: "application/octet-stream" } },
    },
  };
  return {
    operationId: path,
    summary,
    parameters: describeParameters(parameters),
    requestBody,
    // The empty alternative means no authentication, for hubs without --rpc-auth.
    security: needsAuth && [{ basic: [] }, {}],
    responses: { 200: { description: summary, content: { "application/json": { schema } } }, 400: REJECTION },
  };
}

function describeEventStream(schemas: JsonSchemas): Json {
  const schema = {
    type: "string",
    contentMediaType: "application/json",
    contentSchema: schemas.reference(replyTypeOf("subscribe")),
  };
  return {
    operationId: "eventStream",
    summary: EVENT_STREAM.summary,
    parameters: [
      ...describeParameters(EVENT_STREAM.parameters),
      { name: "Last-Event-ID", in: "header", schema: { type: "integer" } },
    ],
    responses: {
      200: { description: "The data of each event is a HubEvent.", content: { "text/event-stream": { schema } } },
      400: REJECTION,
    },
  };
}

export function openApiDocument(routes: readonly Route[]): Json {
  const schemas = new JsonSchemas();
  const paths: Json = {};
  for (const route of routes)
    paths[`/v1/${route.path}`] = { [route.method?.toLowerCase() ?? "get"]: describeRoute(route, schemas) };
  paths[`/v1/${EVENT_STREAM.path}`] = { get: describeEventStream(schemas) };
  return {
    openapi: "3.1.0",
    info: { title: "Lyman", version: VERSION, description: "The HTTP API of a Farcaster hub." },
    paths,
    components: {
      schemas: { ...schemas.byName, HubError: ERROR_SCHEMA },
      securitySchemes: { basic: { type: "http", scheme: "basic" } },
    },
  };
}
