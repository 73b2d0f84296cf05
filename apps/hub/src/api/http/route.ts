import {
  type HubService,
  hubService,
  type RequestOf,
  type ResponseOf,
  responseTypeOf,
  type UnaryName,
} from "@lyman/protocol";
import type { Json, JsonFormat, JsonSchemas } from "@lyman/protocol/json";
import type { HubHandlers } from "../types.ts";
import type { Exchange } from "./exchange.ts";
import type { Parameters, ValuesOf } from "./parameters.ts";

const ITEMS_PER_TURN = 64;

export type CallName = UnaryName<HubService>;

/** Calls one of the hub's gRPC handlers in process, and returns the reply as JSON, after `edit` if given. */
export type Call<Allowed extends CallName> = <Name extends Allowed>(
  name: Name,
  request: RequestOf<HubService[Name]>,
  edit?: (reply: ResponseOf<HubService[Name]>) => ResponseOf<HubService[Name]>,
) => Promise<Json>;

/** One route under /v1. The HTTP server and the OpenAPI document are both built from these definitions. */
export interface Route<P extends Parameters = Parameters, Calls extends CallName = CallName> {
  path: string;
  summary: string;
  /** By default, GET. */
  method?: "POST";
  parameters: P;
  /** A protobuf body, as application/octet-stream. */
  body?: { typeName: string; maxBytes: number };
  needsAuth?: true;
  /** The gRPC calls that `run` may make. OpenAPI takes the route's response type from them. */
  calls: readonly Calls[];
  /** JSON Schemas of the fields that `run` adds to the call's reply. */
  adds?: Record<string, Json>;
  /** The JSON Schema of a reply that does not have the shape of the call's. */
  describeReply?(schemas: JsonSchemas): Json;
  run(query: ValuesOf<P>, call: Call<Calls>, body: Buffer): Promise<Json>;
}

/** Infers the types of one route's query and calls. */
export function route<P extends Parameters, Calls extends CallName>(definition: Route<P, Calls>): Route {
  return definition as unknown as Route;
}

/** A GET route that passes its query unchanged to one gRPC call. A query of the wrong type fails to compile. */
export function directRoute<P extends Parameters, Name extends CallName>(
  path: string,
  summary: string,
  parameters: P,
  name: ValuesOf<P> extends RequestOf<HubService[Name]> ? Name : never,
): Route {
  return { path, summary, parameters, calls: [name], run: (query, call) => call<CallName>(name, query as never) };
}

export function replyTypeOf(name: keyof HubService): string {
  return responseTypeOf(hubService[name].path);
}

export function replyToJson(format: JsonFormat, name: keyof HubService, reply: unknown): Json {
  return format.write(replyTypeOf(name), hubService[name].response.expand(reply as never) as Json);
}

/** Renders a long list of messages or events a few at a time, so that other clients are served in between. */
async function renderInTurns(format: JsonFormat, name: CallName, reply: Json, exchange: Exchange): Promise<Json> {
  const field = "messages" in reply ? "messages" : "events";
  const items = reply[field];
  if (!Array.isArray(items) || items.length <= ITEMS_PER_TURN) return replyToJson(format, name, reply);
  const rendered: unknown[] = [];
  let json: Json = {};
  for (let at = 0; at < items.length; at += ITEMS_PER_TURN) {
    await exchange.turn();
    json = replyToJson(format, name, { ...reply, [field]: items.slice(at, at + ITEMS_PER_TURN) });
    rendered.push(...(json[field] as unknown[]));
  }
  return { ...json, [field]: rendered };
}

export function callAs(exchange: Exchange, handlers: HubHandlers, format: JsonFormat): Call<CallName> {
  return async (name: CallName, request: unknown, edit?: (reply: never) => unknown) => {
    const reply = await handlers[name](request as never, exchange.caller);
    return renderInTurns(format, name, (edit ? edit(reply as never) : reply) as Json, exchange);
  };
}
