import { SetupError } from "@lyman/common";

/** A call without a body is a GET. Rejects with the service's own reason. */
export async function callService<Reply>(
  url: string,
  body?: object,
  headers?: Record<string, string>,
  method = "POST",
): Promise<Reply> {
  const response = await fetch(url, body ? { method, headers, body: JSON.stringify(body) } : { headers });
  const reply = Object(await response.json());
  if (response.ok) return reply;
  throw new SetupError(reply.errors?.[0]?.message ?? reply.message ?? reply.error, { cause: reply });
}
