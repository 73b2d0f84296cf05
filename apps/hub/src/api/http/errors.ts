import type { Logger } from "@lyman/common";
import { HubError, invalid } from "@lyman/protocol";
import type { Json } from "@lyman/protocol/json";
import { grpcStatus, toHubError } from "@lyman/server/grpc";
import type { FastifyError, FastifyReply, FastifyRequest } from "fastify";

export const ERROR_SCHEMA: Json = {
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

/** Sends Hubble's error JSON. Parse failures and internal errors also get the fields of Hubble's second format. */
export function sendError(reply: FastifyReply, status: number, { errCode, message: details }: HubError): void {
  const hasOtherShape = errCode === "bad_request.parse_failure" || errCode === "unknown";
  void reply.code(status).send({
    errCode,
    presentable: false,
    name: "HubError",
    code: grpcStatus(errCode),
    details,
    metadata: { errcode: [errCode] },
    ...(hasOtherShape && { error: details, errorDetail: details }),
  });
}

/** As in Hubble, every HubError is a 400, including not-found and authentication errors. */
export function errorHandler(
  logger: Logger,
): (error: FastifyError, request: FastifyRequest, reply: FastifyReply) => void {
  return (error, request, reply) => {
    if (error.code === "FST_ERR_CTP_BODY_TOO_LARGE") {
      return sendError(reply, 413, invalid(`the body is over the limit of ${request.routeOptions.bodyLimit} bytes`));
    }
    // Fastify itself rejected the request, for example for a malformed URL or media type.
    if (error.statusCode && error.statusCode < 500) {
      return sendError(reply, 400, new HubError("bad_request.parse_failure", error.message));
    }
    const status = error instanceof HubError ? 400 : 500;
    return sendError(reply, status, toHubError(error, request.routeOptions.url ?? "", logger));
  };
}
