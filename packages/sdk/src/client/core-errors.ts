import * as core from "@farcaster/core";
import { HubError } from "@lyman/protocol";

/** Converts to @farcaster/core's HubError, so that apps get one class of error from the builders and the client. */
export function toCoreError(error: unknown): unknown {
  if (!(error instanceof HubError)) return error;
  const { errCode, message, reason } = error;
  return Object.assign(new core.HubError(errCode as core.HubErrorCode, message), reason && { reason });
}
