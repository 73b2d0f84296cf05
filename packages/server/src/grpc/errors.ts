import type { Logger } from "@lyman/common";
import { ERR_CODE_TRAILER, type ErrCode, HubError, REASON_TRAILER, SNAPCHAIN_CODE_TRAILER } from "@lyman/protocol";

/** The gRPC status codes that we send. */
export enum Status {
  Ok = 0,
  Unknown = 2,
  InvalidArgument = 3,
  DeadlineExceeded = 4,
  NotFound = 5,
  PermissionDenied = 7,
  ResourceExhausted = 8,
  Unimplemented = 12,
  Internal = 13,
  Unavailable = 14,
  Unauthenticated = 16,
}

/** An error may quote the request. Escaped, this much still fits in the 8 KiB of trailers that clients accept. */
const MAX_MESSAGE_BYTES = 2048;

export type Trailers = Readonly<Record<string, string | number>>;

/** A call that fails in gRPC itself, before or beside its handler. It has a status, but no errCode. */
export class CallError extends Error {
  readonly status: Status;

  constructor(status: Status, message: string) {
    super(message);
    this.status = status;
  }
}

/** Returns a HubError unchanged. Any other error is internal: it is logged, and the caller gets no details. */
export function toHubError(error: unknown, call: string, logger: Logger): HubError {
  if (error instanceof HubError) return error;
  logger.error({ call, err: error }, "a call failed");
  return new HubError("unknown", "the hub failed to handle the call; its log says why");
}

export function grpcStatus(errCode: ErrCode): Status {
  if (errCode.startsWith("bad_request")) return Status.InvalidArgument;
  if (errCode.startsWith("unavailable")) return Status.Unavailable;
  if (errCode === "not_found") return Status.NotFound;
  if (errCode === "not_implemented") return Status.Unimplemented;
  if (errCode === "unauthorized") return Status.PermissionDenied;
  if (errCode === "unauthenticated") return Status.Unauthenticated;
  return Status.Unknown;
}

function statusTrailers(status: Status, message: string): Trailers {
  // The round trip through UTF-8 replaces any lone surrogate, on which `encodeURI` would throw.
  const text = Buffer.from(message).subarray(0, MAX_MESSAGE_BYTES).toString();
  return { "grpc-status": status, "grpc-message": encodeURI(text) };
}

/** The trailers that end a call with this error. */
export function errorTrailers(error: unknown, path: string, logger: Logger): Trailers {
  if (error instanceof CallError) return statusTrailers(error.status, error.message);
  const { errCode, message, reason } = toHubError(error, path, logger);
  return {
    ...statusTrailers(grpcStatus(errCode), message),
    [ERR_CODE_TRAILER]: errCode,
    [SNAPCHAIN_CODE_TRAILER]: errCode,
    ...(reason && { [REASON_TRAILER]: reason }),
  };
}
