import { status } from "@grpc/grpc-js";
import type { Logger } from "@lyman/common";
import { type ErrCode, HubError } from "@lyman/protocol";

/** Returns a HubError unchanged. Any other error is internal: it is logged, and the caller gets no details. */
export function toHubError(error: unknown, call: string, logger: Logger): HubError {
  if (error instanceof HubError) return error;
  logger.error({ call, err: error }, "a call failed");
  return new HubError("unknown", "the hub failed to handle the call; its log says why");
}

export function grpcStatus(errCode: ErrCode): status {
  if (errCode.startsWith("bad_request")) return status.INVALID_ARGUMENT;
  if (errCode.startsWith("unavailable")) return status.UNAVAILABLE;
  if (errCode === "not_found") return status.NOT_FOUND;
  if (errCode === "not_implemented") return status.UNIMPLEMENTED;
  if (errCode === "unauthorized") return status.PERMISSION_DENIED;
  if (errCode === "unauthenticated") return status.UNAUTHENTICATED;
  return status.UNKNOWN;
}
