// Calls the service that serves a page.

const TIMEOUT_MS = 60_000;

/** The service replied with an HTTP error status. */
export class HttpError extends Error {
  readonly status: number;
  readonly code?: string;

  constructor(status: number, reason: string, code?: string) {
    super(reason);
    this.status = status;
    this.code = code;
  }
}

/** An error's body must be in Warpcast's shape. */
export async function request<Reply>(method: string, url: string, body?: object): Promise<Reply> {
  const response = await fetch(url, {
    method,
    headers: body && { "content-type": "application/json" },
    body: JSON.stringify(body),
    cache: "no-store",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => Promise.reject(new Error("the service does not answer")));
  const reply = await response.json().catch(() => ({}));
  if (response.ok) return reply;
  const { message = `the answer had status ${response.status}`, code } = reply.errors?.[0] ?? {};
  throw new HttpError(response.status, message, code);
}
