import { SetupError } from "@lyman/common";

/** GET, or POST if there is a body. Rejects with the service's own reason. */
export async function callService<Reply>(url: string, body?: object, headers?: Record<string, string>): Promise<Reply> {
  const response = await fetch(url, body && { method: "POST", headers, body: JSON.stringify(body) });
  const reply = Object(await response.json());
  if (response.ok) return reply;
  throw new SetupError(reply.errors?.[0]?.message ?? reply.message ?? reply.error, { cause: reply });
}
