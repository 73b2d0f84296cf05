const INTERVAL_MS = 60_000;
/** Peers that arrive together share one announcement. */
const GREETING_DELAY_MS = 20;
const MAX_GREETING_ATTEMPTS = 6;

/** Decides when our contact info goes out: to each new peer at once, so that it can sync, and to all once a minute. */
export class Announcer {
  readonly #announce: () => Promise<string[]>;
  /** Peer id → attempts so far. */
  readonly #ungreeted = new Map<string, number>();
  readonly #interval: NodeJS.Timeout;
  #greeting: NodeJS.Timeout | undefined;

  /** @param announce Publishes, and gives the peers that it reached. Must not reject. */
  constructor(announce: () => Promise<string[]>) {
    this.#announce = announce;
    this.#interval = setInterval(announce, INTERVAL_MS);
  }

  greet(peerId: string, attempts = 0): void {
    this.#ungreeted.set(peerId, attempts);
    this.#greeting ??= setTimeout(() => this.#greetAll(), GREETING_DELAY_MS * 2 ** attempts).unref();
  }

  stop(): void {
    clearInterval(this.#interval);
    clearTimeout(this.#greeting);
  }

  async #greetAll(): Promise<void> {
    const peers = [...this.#ungreeted];
    this.#ungreeted.clear();
    this.#greeting = undefined;
    const reached = await this.#announce();
    // A peer's subscription can arrive before our stream to it is open.
    for (const [peerId, attempts] of peers) {
      if (!reached.includes(peerId) && attempts < MAX_GREETING_ATTEMPTS) this.greet(peerId, attempts + 1);
    }
  }
}
