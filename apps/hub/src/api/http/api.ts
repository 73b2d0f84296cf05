import type { HubError } from "@lyman/protocol";
import type { Json, JsonFormat, JsonSchemas } from "@lyman/protocol/json";
import type { OpenStreams } from "@lyman/server/grpc";
import type { FastifyInstance } from "fastify";
import type { Route } from "./route.ts";

/** One rendering of the hub's handlers as HTTP and JSON. There is Hubble's, and there is Snapchain's. */
export interface HttpApi {
  description: string;
  routes: readonly Route[];
  format: JsonFormat;
  errorSchema: Json;
  /** @param path The route that failed, if the request matched one. */
  errorBody(error: HubError, path?: string): Json;
  /** Two spellings of a parameter's name are the same if this maps them to the same text. */
  normalizeName?(name: string): string;
  /** Adds what is not a `Route`, such as streams and pages. */
  extend(app: FastifyInstance, streams: OpenStreams): void;
  /** The OpenAPI paths of what `extend` adds. */
  describeExtensions?(schemas: JsonSchemas): Json;
}
