// Decodes a server's errors into HubErrors. No other client code may decide anything by an error's wording.
import * as grpc from "@grpc/grpc-js";
import {
  ERR_CODE_TRAILER,
  ERROR_REASONS,
  type ErrCode,
  type ErrorReason,
  HubError,
  type OpaqueBulkResult,
  REASON_TRAILER,
} from "@lyman/protocol";

/** grpc-js's status codes do not identify these network failures, so the error's text is matched. */
const NETWORK_REASONS: readonly [RegExp, ErrorReason][] = [
  [/ECONNREFUSED/, "connection_refused"],
  [/Deadline/, "timeout"],
  [/certificate/i, "untrusted_certificate"],
];

function restore(errCode: string, message: string, sentReason: unknown, cause?: unknown): HubError {
  // Hubble, Snapchain and earlier versions of Lyman send no reason, so only the wording shows their rate limit.
  const fallback = errCode === "unavailable" && /rate limit/i.test(message) ? "rate_limited" : undefined;
  const reason = ERROR_REASONS.find((known) => known === sentReason) ?? fallback;
  return new HubError(errCode as ErrCode, message, { cause, reason });
}

/** grpc-js reports a gateway's HTTP 429 only in words, and uses RESOURCE_EXHAUSTED for an oversized message too. */
function isGatewayRateLimit({ code, details }: grpc.StatusObject): boolean {
  if (code === grpc.status.RESOURCE_EXHAUSTED) return !/larger than max/.test(details);
  return /(?:code|status):? 429\b/.test(details);
}

export function errorOfStatus(status: grpc.StatusObject, address: string): HubError {
  const { code, details, metadata } = status;
  const [errCode] = metadata.get(ERR_CODE_TRAILER);
  if (errCode) return restore(String(errCode), details, metadata.get(REASON_TRAILER)[0], status);
  if (code === grpc.status.UNIMPLEMENTED) return new HubError("not_implemented", `${address} does not have that call`);
  // grpc-js wraps the cause in a long trace of its connection attempts, so extract the cause alone.
  const summary = /\bE[A-Z]{4,}\b|Deadline exceeded|Protocol error/.exec(details)?.[0] ?? details;
  const reason = isGatewayRateLimit(status)
    ? "rate_limited"
    : NETWORK_REASONS.find(([pattern]) => pattern.test(summary))?.[1];
  return new HubError("unavailable.network_failure", `no answer from ${address}: ${summary}`, {
    cause: status,
    reason,
  });
}

export function errorOfBulkResult({ messageError: error, errorReason }: OpaqueBulkResult): HubError | undefined {
  return error && restore(error.errCode, error.message, errorReason);
}
