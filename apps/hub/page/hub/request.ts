import type { Replies } from "./json.ts";

const TIMEOUT_MS = 8000;
/** The error code prefixes (the part before the dot) for which a retry would fail again. */
const FINAL_ERRORS = new Set<unknown>(["bad_request", "not_found"]);

type Query = Record<string, string | number | boolean | undefined>;

/** The hub rejected the request, and a retry would not help. Any other error is worth retrying. */
export class RejectionError extends Error {
  readonly errCode: string;

  constructor(errCode: string, details: string) {
    super(details);
    this.errCode = errCode;
  }
}

/** All of the page's requests go through here. The URL is relative, so that it works under a proxy's sub-path. */
export async function request<Route extends keyof Replies>(route: Route, query: Query = {}): Promise<Replies[Route]> {
  const pairs = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  const response = await fetch(`v1/${route}?${new URLSearchParams(pairs)}`, {
    cache: "no-store",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const reply = await response.json();
  if (response.ok) return reply;
  if (FINAL_ERRORS.has(String(reply.errCode).split(".")[0])) throw new RejectionError(reply.errCode, reply.details);
  throw new Error(`the answer had status ${response.status}`);
}

export function unlessNotFound<Value>(reply: Promise<Value>): Promise<Value | undefined> {
  return reply.catch((error: unknown) => {
    if (error instanceof RejectionError && error.errCode === "not_found") return undefined;
    throw error;
  });
}
