export interface ApiErrorDetails extends ErrorOptions {
  /** The part of the request that is at fault, as the client wrote it. */
  field?: string;
  /** For APIs that have codes. */
  code?: string;
}

/** An answer other than success. Each API gives it its own shape. */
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

  /** @param problem Goes on from the field's name, as in "must be a number". */
  static ofField(field: string, problem: string, status = 400): ApiError {
    return new ApiError(status, `${field} ${problem}`, { field });
  }
}

/** The cause may name a host, so it goes to the log and not to the client. */
export class UnavailableError extends ApiError {
  constructor(what: string, cause: unknown) {
    super(503, `${what} is unavailable; try again`, { cause });
  }
}
