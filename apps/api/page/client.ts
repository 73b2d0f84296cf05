const TIMEOUT_MS = 60_000;

const token = new URLSearchParams(location.search).get("token") ?? "";

/** The service replied with an HTTP error status. */
export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, reason: string) {
    super(reason);
    this.status = status;
  }
}

/** The URL is relative, so that the page also works under a proxy's sub-path. */
async function request<Result>(route: string, init?: RequestInit): Promise<Result> {
  const response = await fetch(`v2/signed-key-request/${route}`, {
    ...init,
    cache: "no-store",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => Promise.reject(new Error("the service does not answer")));
  const reply = await response.json().catch(() => ({}));
  if (response.ok) return reply.result;
  const reason = reply.errors?.[0]?.message ?? `the answer had status ${response.status}`;
  throw new HttpError(response.status, reason);
}

export function get<Result>(route: string, query: Record<string, string> = {}): Promise<Result> {
  return request(`${route}?${new URLSearchParams({ token, ...query })}`);
}

export function post(route: string, body: object): Promise<unknown> {
  const headers = { "content-type": "application/json" };
  return request(route, { method: "POST", headers, body: JSON.stringify({ token, ...body }) });
}
