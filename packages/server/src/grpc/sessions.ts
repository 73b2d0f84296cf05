import type { ServerHttp2Session } from "node:http2";

const PING_INTERVAL_MS = 10_000;
/** Long enough for a client that is merely busy, or at a breakpoint. */
const PING_TIMEOUT_MS = 60_000;

/** Pings the client, and destroys the session if it does not answer. Otherwise a dead client's streams never end. */
function keepAlive(session: ServerHttp2Session): void {
  let timer: NodeJS.Timeout;
  function pingLater(): void {
    clearTimeout(timer);
    timer = setTimeout(ping, PING_INTERVAL_MS).unref();
  }
  function ping(): void {
    // After a GOAWAY Node sends no pings, although calls go on. TCP's keepalive then finds a dead client.
    if (session.destroyed || session.closed) return;
    timer = setTimeout(() => session.destroy(), PING_TIMEOUT_MS).unref();
    session.ping((error) => error || pingLater());
  }
  session.on("close", () => clearTimeout(timer));
  pingLater();
}

/** A server's HTTP/2 sessions, one for each connection. */
export class Sessions {
  readonly #open = new Set<ServerHttp2Session>();

  add(session: ServerHttp2Session): void {
    this.#open.add(session);
    session.on("close", () => this.#open.delete(session));
    keepAlive(session);
  }

  /** Tells each client to make no new calls, and resolves once their calls in flight have ended. */
  async drain(): Promise<void> {
    await Promise.all([...this.#open].map((session) => new Promise((done) => session.once("close", done).close())));
  }
}
