import * as core from "@farcaster/core";
import { HubError } from "@lyman/protocol";

/** Apps get one class of error from the builders and from the client. */
export function toCoreError(error: unknown): unknown {
  if (!(error instanceof HubError)) return error;
  return new core.HubError(error.errCode as core.HubErrorCode, error.message);
}
