/** Hubble's codes, which clients branch on. */
export type ErrCode =
  | "bad_request"
  | "bad_request.conflict"
  | "bad_request.duplicate"
  | "bad_request.invalid_param"
  | "bad_request.no_storage"
  | "bad_request.parse_failure"
  | "bad_request.prunable"
  | "bad_request.unknown_fid"
  | "bad_request.unknown_signer"
  | "bad_request.validation_failure"
  | "not_found"
  | "not_implemented"
  | "unauthenticated"
  | "unauthorized"
  | "unavailable"
  | "unavailable.network_failure"
  | "unavailable.storage_failure"
  | "unknown";

/** Causes that callers must tell apart, but that share one of Hubble's codes. The client sets the last three. */
export const ERROR_REASONS = [
  "rate_limited",
  "queue_full",
  "shutting_down",
  "connection_refused",
  "timeout",
  "untrusted_certificate",
] as const;
export type ErrorReason = (typeof ERROR_REASONS)[number];

/** A rejected message or request. Programs branch on `errCode` and `reason`; the message is for people. */
export class HubError extends Error {
  override readonly name = "HubError";
  readonly errCode: ErrCode;
  readonly reason?: ErrorReason;

  constructor(errCode: ErrCode, message: string, options?: ErrorOptions & { reason?: ErrorReason }) {
    super(message, options);
    this.errCode = errCode;
    this.reason = options?.reason;
  }
}

/** A rejection that a retry may avoid once a prerequisite arrives: a chain event, a key, a name or a loan. */
export class MissingDependencyError extends HubError {}

/** A wrong hash or an invalid signature. No honest hub relays such a message. */
export class ForgeryError extends HubError {
  constructor(message: string) {
    super("bad_request.validation_failure", message);
  }
}

export function invalid(message: string): HubError {
  return new HubError("bad_request.validation_failure", message);
}

export function invalidParam(message: string): HubError {
  return new HubError("bad_request.invalid_param", message);
}

export function isStorageFailure(error: unknown): boolean {
  return error instanceof HubError && error.errCode === "unavailable.storage_failure";
}

/**
 * Runs `work`, and returns any HubError that it throws. Other errors are bugs, and are rethrown. Storage failures are
 * rethrown too, so that a key that cannot be read is never mistaken for a key that was removed.
 */
export function catchHubError<T>(work: () => T): T | HubError {
  try {
    return work();
  } catch (error) {
    if (error instanceof HubError && !isStorageFailure(error)) return error;
    throw error;
  }
}
