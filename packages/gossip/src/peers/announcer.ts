const INTERVAL_MS = 60_000;
/** Peers that arrive together share one announcement. */
const FIRST_DELAY_MS = 20;
const MAX_RETRIES = 6;

/** Decides when our contact info goes out: to each new peer at once, so that it can sync, and to all once a minute. */
export class Announcer {
  readonly #announce: () => Promise<string[]>;
  /** Peer id → attempts so far. */
  readonly #newPeers = new Map<string, number>();
  readonly #interval: NodeJS.Timeout;
  #timer: NodeJS.Timeout | undefined;

  /** @param announce Publishes, and gives the peers that it reached. Must not reject. */
  constructor(announce: () => Promise<string[]>) {
    this.#announce = announce;
    this.#interval = setInterval(announce, INTERVAL_MS);
  }

  announceTo(peerId: string, attempts = 0): void {
    this.#newPeers.set(peerId, attempts);
    this.#timer ??= setTimeout(() => this.#announceToNewPeers(), FIRST_DELAY_MS * 2 ** attempts).unref();
  }

  stop(): void {
    clearInterval(this.#interval);
    clearTimeout(this.#timer);
  }

  async #announceToNewPeers(): Promise<void> {
    const peers = [...this.#newPeers];
    this.#newPeers.clear();
    this.#timer = undefined;
    const reached = await this.#announce();
    // A peer's subscription can arrive before our stream to it is open.
    for (const [peerId, attempts] of peers) {
      if (!reached.includes(peerId) && attempts < MAX_RETRIES) this.announceTo(peerId, attempts + 1);
    }
  }
}
