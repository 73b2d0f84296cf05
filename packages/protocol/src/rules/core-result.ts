import type { HubResult } from "@farcaster/core";
import { invalid, invalidParam } from "../errors.ts";

/** Unwraps a result of @farcaster/core. Its `unknown` code also means bad input, such as a malformed signature. */
export function unwrapOrReject<T>(result: HubResult<T>): T {
  if (result.isOk()) return result.value;
  const { errCode, message } = result.error;
  throw errCode === "bad_request.invalid_param" ? invalidParam(message) : invalid(message);
}
