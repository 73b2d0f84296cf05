import { ApiError, batcher, UnavailableError } from "@lyman/common";
import { type HubError, MAX_BATCH_MESSAGES, MAX_REQUEST_BYTES } from "@lyman/protocol";
import type { HubLink } from "@lyman/sdk/hub-link";

/** Submits in one commit, and returns each message's rejection, if any. A duplicate counts as a success. */
export async function submit(hub: HubLink, messages: Buffer[]): Promise<(HubError | undefined)[]> {
  const rejections = await hub.submit(messages);
  return rejections.map((error) => (error?.errCode === "bad_request.duplicate" ? undefined : error));
}

/** Like `submit`, but batches many requests into one call to the hub. One request's messages may span commits. */
export function sharedSubmit(hub: HubLink): (messages: Buffer[]) => ReturnType<typeof submit> {
  const submitOne = batcher(MAX_BATCH_MESSAGES, (messages: Buffer[]) => submit(hub, messages));
  const isSmall = ({ length }: Buffer): boolean => length <= MAX_REQUEST_BYTES / MAX_BATCH_MESSAGES / 2;
  return (messages) => (messages.every(isSmall) ? Promise.all(messages.map(submitOne)) : submit(hub, messages));
}

/** Turns the hub's rejection into an HTTP error. `field` is the part of the request that the message came from. */
export function toApiError(error: HubError, field?: string): ApiError {
  const { errCode: code, message, reason } = error;
  if (code === "unavailable" && reason === "rate_limited") return new ApiError(429, message, { code });
  if (!code.startsWith("bad_request")) return new UnavailableError("the hub", error);
  const isForbidden = code === "bad_request.unknown_signer" || code === "bad_request.unknown_fid";
  const isInvalid = code === "bad_request.validation_failure" || code === "bad_request.invalid_param";
  if (field && isInvalid) return new ApiError(400, `${field}: ${message}`, { code, field });
  return new ApiError(isForbidden ? 403 : 400, message, { code });
}
