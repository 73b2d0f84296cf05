import { EMPTY } from "@lyman/common";
import { HubError } from "@lyman/protocol";
import type { FastifyRequest } from "fastify";

const PROTOBUF = "application/octet-stream";

export function queryOf({ url }: FastifyRequest): URLSearchParams {
  const start = url.indexOf("?");
  return new URLSearchParams(start < 0 ? "" : url.slice(start));
}

export function protobufBodyOf({ headers, body }: FastifyRequest): Buffer {
  if (headers["content-type"]?.split(";")[0]?.trim().toLowerCase() !== PROTOBUF) {
    throw new HubError("bad_request.parse_failure", `Unsupported Media Type: send the protobuf's bytes as ${PROTOBUF}`);
  }
  return (body as Buffer | undefined) ?? EMPTY;
}
