import { VERSION } from "@lyman/common/install";
import { type Json, JsonSchemas } from "@lyman/protocol/json";
import type { HttpApi } from "./api.ts";
import type { Parameters } from "./parameters.ts";
import { type Route, replyTypeOf } from "./route.ts";

export const REJECTION = {
  description: "The request was rejected. The body has the error's code, and says why.",
  content: { "application/json": { schema: { $ref: "#/components/schemas/HubError" } } },
};

export function describeParameters(parameters: Parameters): Json[] {
  return Object.entries(parameters).map(([name, { expected, jsonSchema, isRequired = false }]) => ({
    name,
    in: "query",
    required: isRequired,
    description: `Must be ${expected}.`,
    schema: jsonSchema,
  }));
}

function replySchemaOf({ calls, adds, describeReply }: Route, schemas: JsonSchemas): Json {
  if (describeReply) return describeReply(schemas);
  const replies = calls.map((name) => schemas.reference(replyTypeOf(name)));
  const reply = replies.length === 1 ? (replies[0] as Json) : { oneOf: replies };
  return adds ? { allOf: [reply, { type: "object", properties: adds, required: Object.keys(adds) }] } : reply;
}

function describeRoute(route: Route, schemas: JsonSchemas): Json {
  const { path, summary, parameters, body, needsAuth } = route;
  const schema = replySchemaOf(route, schemas);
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

export function openApiDocument({ description, routes, format, errorSchema, describeExtensions }: HttpApi): Json {
  const schemas = new JsonSchemas(format);
  const paths: Json = {};
  for (const route of routes)
    paths[`/v1/${route.path}`] = { [route.method?.toLowerCase() ?? "get"]: describeRoute(route, schemas) };
  Object.assign(paths, describeExtensions?.(schemas));
  return {
    openapi: "3.1.0",
    info: { title: "Lyman", version: VERSION, description },
    paths,
    components: {
      schemas: { ...schemas.byName, HubError: errorSchema },
      securitySchemes: { basic: { type: "http", scheme: "basic" } },
    },
  };
}
