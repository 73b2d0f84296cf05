import { asIs } from "@lyman/common";
import {
  MessagesResponse,
  SubmitBulkMessagesRequest,
  SubmitBulkMessagesResponse,
  ValidationResponse,
} from "../generated/api.ts";
import { HealthDefinition } from "../generated/health.ts";
import { EventsResponse, HubEvent } from "../generated/hub_event.ts";
import { LymanServiceDefinition } from "../generated/lyman.ts";
import { Message } from "../generated/message.ts";
import * as opaque from "../generated/opaque.ts";
import { ServerReflectionDefinition } from "../generated/reflection.ts";
import { AdminServiceDefinition, HubServiceDefinition } from "../generated/services.ts";
import { SignersByFidRequest } from "../generated/signers.ts";
import { StreamFetchResponse, StreamSyncResponse } from "../generated/streams.ts";
import { type Codec, decode, encode } from "./codec.ts";

/** The codec for a call's request or response. Signed messages and events stay encoded: see OPAQUE_TWINS. */
export interface Wire<T, IsStream extends boolean = boolean> {
  isStream: IsStream;
  encode(value: T): Buffer;
  decode(bytes: Buffer): T;
  /** The value as the schema declares it, with nested messages decoded. */
  expand(value: T): unknown;
}

export interface Method {
  path: string;
  request: Wire<unknown>;
  response: Wire<unknown>;
}

export type Service = Record<string, Method>;
export type RequestOf<M extends Method> = ReturnType<M["request"]["decode"]>;
export type ResponseOf<M extends Method> = ReturnType<M["response"]["decode"]>;

/** The names of a service's calls that have no stream on either side. */
export type UnaryName<S extends Service> = {
  [Name in keyof S]: S[Name]["response"]["isStream"] extends false ? Name : never;
}[keyof S];

/** Few callers want an app's nonce, so they may leave that list out, as they may any other filter. */
const SignersQuery: Codec<Omit<SignersByFidRequest, "requesterFids"> & { requesterFids?: number[] }> = {
  encode: (request) => SignersByFidRequest.encode(SignersByFidRequest.create(request)),
  decode: SignersByFidRequest.decode,
};

/** Each declared type with its twin. Those of opaque.proto keep nested messages and events as undecoded bytes. */
const OPAQUE_TWINS = [
  [EventsResponse, opaque.OpaqueEvents],
  [MessagesResponse, opaque.OpaqueMessages],
  [SignersByFidRequest, SignersQuery],
  [StreamFetchResponse, opaque.OpaqueStreamFetchResponse],
  [StreamSyncResponse, opaque.OpaqueStreamSyncResponse],
  [SubmitBulkMessagesRequest, opaque.OpaqueMessages],
  [SubmitBulkMessagesResponse, opaque.OpaqueBulkResponse],
  [ValidationResponse, opaque.OpaqueValidationResponse],
] as const;

type TwinOf<T, Pair = (typeof OPAQUE_TWINS)[number]> = Pair extends readonly [Codec<infer Declared>, Codec<infer Twin>]
  ? [T, keyof T, keyof Declared] extends [Declared, keyof Declared, keyof T]
    ? Twin
    : never
  : never;

type Opaque<C> =
  C extends Codec<infer T>
    ? T extends Message | HubEvent
      ? Buffer
      : [TwinOf<T>] extends [never]
        ? T
        : TwinOf<T>
    : never;

function wireOf(declared: Codec<unknown>, isStream: boolean, what: string): Wire<unknown> {
  if (declared === Message || declared === HubEvent) {
    return { isStream, encode: asIs, decode: asIs, expand: (bytes: Buffer) => declared.decode(bytes) };
  }
  const codec: Codec<unknown> = OPAQUE_TWINS.find(([type]) => type === declared)?.[1] ?? declared;
  return {
    isStream,
    encode: (value) => encode(codec, value),
    decode: (bytes) => decode(codec, bytes, what),
    expand: (value) => (codec === declared ? value : declared.decode(encode(codec, value))),
  };
}

interface MethodDefinition {
  name: string;
  requestType: Codec<unknown>;
  requestStream: boolean;
  responseType: Codec<unknown>;
  responseStream: boolean;
}

type ServiceOf<Methods extends Record<string, MethodDefinition>> = {
  -readonly [Name in keyof Methods]: {
    path: string;
    request: Wire<Opaque<Methods[Name]["requestType"]>, Methods[Name]["requestStream"]>;
    response: Wire<Opaque<Methods[Name]["responseType"]>, Methods[Name]["responseStream"]>;
  };
};

function serviceOf<Methods extends Record<string, MethodDefinition>>(definition: {
  fullName: string;
  methods: Methods;
}): ServiceOf<Methods> {
  const methods = Object.entries(definition.methods).map(([key, method]) => [
    key,
    {
      path: `/${definition.fullName}/${method.name}`,
      request: wireOf(method.requestType, method.requestStream, "the request"),
      response: wireOf(method.responseType, method.responseStream, "the reply"),
    },
  ]);
  return Object.fromEntries(methods);
}

/** What the gRPC port serves: Farcaster's HubService, and Lyman's own calls. */
export const hubService = { ...serviceOf(HubServiceDefinition), ...serviceOf(LymanServiceDefinition) };
/** The same calls as the schema declares them, for callers that want messages decoded. */
export const HUB_METHODS = { ...HubServiceDefinition.methods, ...LymanServiceDefinition.methods };
export const adminService = serviceOf(AdminServiceDefinition);
export const healthService = serviceOf(HealthDefinition);
export const reflectionService = serviceOf(ServerReflectionDefinition);
/** The same service under the name that older tools use. */
export const reflectionAlphaService = serviceOf({
  ...ServerReflectionDefinition,
  fullName: "grpc.reflection.v1alpha.ServerReflection",
});

export type HubService = typeof hubService;
export type AdminService = typeof adminService;

/** The gRPC trailers that carry a HubError's `errCode`, as Hubble's does, and its `reason`, which only Lyman sends. */
export const ERR_CODE_TRAILER = "errcode";
export const REASON_TRAILER = "x-error-reason";
/** The trailer in which Snapchain sends its code. */
export const SNAPCHAIN_CODE_TRAILER = "x-err-code";

/** The event id at which a subscription starts. A reader that has had no event yet can resume from it. */
export const FROM_EVENT_HEADER = "x-from-event-id";

/** Sent only if the requested event id is older than the hub keeps. It holds the id at which the stream starts. */
export const OLDEST_EVENT_HEADER = "x-oldest-event-id";

/** Sent with every reply. It names the hub's event log, so that a client behind a load balancer can tell hubs apart. */
export const EVENT_LOG_HEADER = "x-event-log-id";
