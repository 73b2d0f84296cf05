interface ApiErrorDetails extends ErrorOptions {
  /** The part of the request that is wrong, as the client wrote it. */
  field?: string;
  /** A machine-readable code, for the APIs whose errors have one. */
  code?: string;
}

/** An HTTP error response. Each API renders it in its own JSON shape. */
export class ApiError extends Error {
  override readonly name: string = "ApiError";
  status: number;
  readonly field?: string;
  readonly code?: string;

  constructor(status: number, message: string, { field, code, cause }: ApiErrorDetails = {}) {
    super(message, { cause });
    this.status = status;
    this.field = field;
    this.code = code;
  }

  /** @param problem The rest of a sentence that starts with the field's name, such as "must be a number". */
  static ofField(field: string, problem: string, status = 400): ApiError {
    return new ApiError(status, `${field} ${problem}`, { field });
  }
}

/** A dependency is down, so the request can be retried. The cause may name a host: log it, but do not send it. */
export class UnavailableError extends ApiError {
  readonly dependency: string;

  constructor(dependency: string, cause: unknown) {
    super(503, `${dependency} is unavailable; try again`, { cause });
    this.dependency = dependency;
  }
}
