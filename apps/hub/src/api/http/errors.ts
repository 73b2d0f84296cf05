import { ApiError, type Logger } from "@lyman/common";
import { HubError, invalid } from "@lyman/protocol";
import { toHubError } from "@lyman/server/grpc";
import type { FastifyError, FastifyReply, FastifyRequest } from "fastify";
import type { HttpApi } from "./api.ts";

/** As in Hubble and Snapchain, every HubError is a 400, including not-found and authentication errors. */
export function errorHandler(
  api: HttpApi,
  logger: Logger,
): (error: FastifyError, request: FastifyRequest, reply: FastifyReply) => void {
  return (error, { routeOptions: { url = "", bodyLimit } }, reply) => {
    const send = (status: number, rejection: HubError): void =>
      void reply.code(status).send(api.errorBody(rejection, url.slice("/v1/".length)));
    if (error.code === "FST_ERR_CTP_BODY_TOO_LARGE") {
      return send(413, invalid(`the body is over the limit of ${bodyLimit} bytes`));
    }
    if (error instanceof ApiError)
      return send(error.status, new HubError(error.status === 403 ? "unauthorized" : "unavailable", error.message));
    // Fastify itself rejected the request, for example for a malformed URL or media type.
    if (error.statusCode && error.statusCode < 500) {
      return send(400, new HubError("bad_request.parse_failure", error.message));
    }
    return send(error instanceof HubError ? 400 : 500, toHubError(error, url, logger));
  };
}
