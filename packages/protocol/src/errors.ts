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

/** A refusal: a code for programs and a sentence for people. */
export class HubError extends Error {
  override readonly name = "HubError";
  readonly errCode: ErrCode;

  constructor(errCode: ErrCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.errCode = errCode;
  }
}

/** A refusal that something still on its way may undo: a chain event, a key, a name or a loan. */
export class MissingDependencyError extends HubError {}

/** A hash or a signature that is false. No honest hub passes one on. */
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
 * Returns a refusal instead of throwing it. Any other error is a fault, and is thrown on. So is a storage failure:
 * a key that cannot be read must never pass for a key that is gone.
 */
export function catchHubError<T>(work: () => T): T | HubError {
  try {
    return work();
  } catch (error) {
    if (error instanceof HubError && !isStorageFailure(error)) return error;
    throw error;
  }
}
