import { type Codec, decode, encode } from "./codec.ts";
import { MessagesResponse, SubmitBulkMessagesRequest, SubmitBulkMessagesResponse } from "./generated/api.ts";
import { Message } from "./generated/message.ts";
import { OpaqueBulkResponse, OpaqueMessages } from "./generated/opaque.ts";
import { AdminServiceDefinition, HubServiceDefinition } from "./generated/services.ts";

/** One side of a call, in the form that our code handles. */
export interface Wire<T> {
  encode(value: T): Buffer;
  decode(bytes: Buffer): T;
}

export interface Method<Request, Response> {
  path: string;
  request: Wire<Request>;
  response: Wire<Response>;
}

/** Wherever a schema has a signed message, our code has its bytes. */
type Opaque<C> = C extends typeof Message
  ? Buffer
  : C extends typeof SubmitBulkMessagesResponse
    ? OpaqueBulkResponse
    : C extends typeof MessagesResponse | typeof SubmitBulkMessagesRequest
      ? OpaqueMessages
      : C extends Codec<infer T>
        ? T
        : never;

const OPAQUE_TWINS = new Map<Codec<unknown>, Codec<unknown>>([
  [MessagesResponse, OpaqueMessages],
  [SubmitBulkMessagesRequest, OpaqueMessages],
  [SubmitBulkMessagesResponse, OpaqueBulkResponse],
]);

const AS_IS: Wire<Buffer> = { encode: (bytes) => bytes, decode: (bytes) => bytes };

function wireOf(declared: Codec<unknown>, what: string): Wire<unknown> {
  if (declared === Message) return AS_IS;
  const codec = OPAQUE_TWINS.get(declared) ?? declared;
  return { encode: (value) => encode(codec, value), decode: (bytes) => decode(codec, bytes, what) };
}

interface Definition {
  name: string;
  methods: Record<string, { name: string; requestType: Codec<unknown>; responseType: Codec<unknown> }>;
}

type ServiceOf<Methods extends Definition["methods"]> = {
  [Name in keyof Methods]: Method<Opaque<Methods[Name]["requestType"]>, Opaque<Methods[Name]["responseType"]>>;
};

function serviceOf<D extends Definition>(definition: D): ServiceOf<D["methods"]> {
  const methods = Object.entries(definition.methods).map(([key, { name, requestType, responseType }]) => [
    key,
    {
      path: `/${definition.name}/${name}`,
      request: wireOf(requestType, "the request"),
      response: wireOf(responseType, "the reply"),
    },
  ]);
  return Object.fromEntries(methods);
}

export const hubService = serviceOf(HubServiceDefinition);
export const adminService = serviceOf(AdminServiceDefinition);

export type HubService = typeof hubService;
export type AdminService = typeof adminService;
export type Service = Record<string, Method<unknown, unknown>>;
export type RequestOf<M> = M extends Method<infer Request, unknown> ? Request : never;
export type ResponseOf<M> = M extends Method<unknown, infer Response> ? Response : never;

/** The gRPC trailer in which a refusal's code travels. */
export const ERR_CODE_TRAILER = "errcode";
