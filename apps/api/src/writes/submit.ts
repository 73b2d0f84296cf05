import { ApiError, batcher, UnavailableError } from "@lyman/common";
import { type ErrCode, HubError, MAX_BATCH_MESSAGES, MAX_REQUEST_BYTES } from "@lyman/protocol";
import type { HubLink } from "@lyman/sdk/hub-link";

/** One commit on the hub. Gives each message's refusal, if any. One that the hub has already is as good as merged. */
export async function submit(hub: HubLink, messages: Buffer[]): Promise<(HubError | undefined)[]> {
  const results = await hub.raw.submitBulkMessages({ messages });
  return results.messages.map(({ messageError: error }) =>
    !error || error.errCode === "bad_request.duplicate"
      ? undefined
      : new HubError(error.errCode as ErrCode, error.message),
  );
}

/** The same in a commit that other requests share, which is far cheaper. The messages may end up in two. */
export function sharedSubmit(hub: HubLink): (messages: Buffer[]) => ReturnType<typeof submit> {
  const submitOne = batcher(MAX_BATCH_MESSAGES, (messages: Buffer[]) => submit(hub, messages));
  const isSmall = ({ length }: Buffer): boolean => length <= MAX_REQUEST_BYTES / MAX_BATCH_MESSAGES / 2;
  return (messages) => (messages.every(isSmall) ? Promise.all(messages.map(submitOne)) : submit(hub, messages));
}

/** Passes the hub's reason on. */
export function refusalOf(error: HubError, field?: string): ApiError {
  const { errCode: code, message } = error;
  // Hubble's codes have none for a rate limit, so the wording has to do.
  if (code === "unavailable" && /rate limit/i.test(message)) return new ApiError(429, message, { code });
  if (!code.startsWith("bad_request")) return new UnavailableError("the hub", error);
  if (/unknown_signer|unknown_fid/.test(code)) return new ApiError(403, message, { code });
  const isOfField = field && /validation_failure|invalid_param/.test(code);
  return new ApiError(400, isOfField ? `${field}: ${message}` : message, {
    code,
    field: isOfField ? field : undefined,
  });
}
