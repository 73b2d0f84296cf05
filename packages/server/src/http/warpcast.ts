import type { ApiError } from "@lyman/common";

export function warpcastError({ message, field }: ApiError): object {
  return { errors: [{ message, field }] };
}

/** The `parentUrl` of a channel's casts, unless the channel has one of its own. */
export function usualChannelUrl(id: string): string {
  return `https://warpcast.com/~/channel/${id}`;
}
