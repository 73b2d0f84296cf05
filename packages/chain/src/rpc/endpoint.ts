import { setMaxListeners } from "node:events";
import { isLoopback, SetupError, withoutCredentials } from "@lyman/common";
import type { Backoff } from "@lyman/common/retry";

/** A server on this machine charges nothing per request, so it is polled more often. */
const LOOPBACK_POLL_MS = 200;

/** Each consecutive failed poll multiplies the interval by 1.5. */
export const pollBackoff = (pollMs: number): Backoff => ({ firstMs: 1.5 * pollMs, factor: 1.5, maxMs: 30_000 });

/** An HTTP server that the operator named. Log only its host, because the rest of the URL often holds an API key. */
export class Endpoint {
  /** Without its user and password, which `fetch` sends as a header. */
  readonly url: URL;
  readonly #headers: Record<string, string>;
  /** How far our clock is ahead of the server's, by the Date header of its latest reply. */
  clockAheadMs: number | undefined;
  readonly #closing = new AbortController();
  readonly closed: AbortSignal = this.#closing.signal;

  /** @param what The server's name in the error for a bad URL. */
  constructor(url: string, what: string) {
    const parsed = URL.canParse(url) ? new URL(url) : undefined;
    if (parsed?.protocol !== "http:" && parsed?.protocol !== "https:") {
      throw new SetupError(`the URL of ${what} must start with http:// or https://`);
    }
    ({ url: this.url, headers: this.#headers } = withoutCredentials(parsed));
    setMaxListeners(0, this.closed);
  }

  pollMs(ifRemote: number): number {
    return isLoopback(this.url.hostname) ? LOOPBACK_POLL_MS : ifRemote;
  }

  /** Aborts the requests in flight, and any retry that is waiting. */
  close(): void {
    this.#closing.abort();
  }

  readonly fetch: typeof fetch = async (input, init) => {
    // The signals are combined by hand, because on Node 20 AbortSignal.any leaks memory on each request.
    const request = new AbortController();
    const abort = (): void => request.abort(init?.signal?.reason);
    this.closed.throwIfAborted();
    this.closed.addEventListener("abort", abort);
    init?.signal?.addEventListener("abort", abort);
    try {
      const headers = { ...this.#headers, ...Object.fromEntries(new Headers(init?.headers)) };
      const response = await fetch(input, { ...init, headers, signal: request.signal });
      const theirTime = Date.parse(response.headers.get("date") ?? "");
      if (theirTime) this.clockAheadMs = Date.now() - theirTime;
      // The body is read here, so that the request's timeout also covers a body that never ends.
      return new Response(await response.arrayBuffer(), response);
    } finally {
      this.closed.removeEventListener("abort", abort);
    }
  };
}
