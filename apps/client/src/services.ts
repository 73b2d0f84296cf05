// Calls the network's public APIs.
import { ApiError, UnavailableError } from "@lyman/common";
import type { Network } from "./network.ts";

const TIMEOUT_MS = 30_000;

/** Rejects with the service's own status and reason. */
export async function call<Reply>(
  method: string,
  url: string,
  body?: unknown,
  headers?: Record<string, string>,
): Promise<Reply> {
  const init = { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(TIMEOUT_MS) };
  const response = await fetch(url, init).catch((error) =>
    Promise.reject(new UnavailableError("a service", error.cause ?? error)),
  );
  const reply = Object(await response.json());
  if (response.ok) return reply;
  throw new ApiError(response.status, reply.errors?.[0]?.message ?? reply.message ?? reply.error_message, {
    field: reply.property,
  });
}

export function neynar<Reply>(
  { urls, apiKey }: Network,
  method: string,
  route: string,
  body?: unknown,
): Promise<Reply> {
  return call(method, `${urls.api}/v2/farcaster/${route}`, body, { "x-api-key": apiKey });
}
