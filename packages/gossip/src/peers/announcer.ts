import type { Logger } from "@lyman/common";
import { runPeriodically } from "@lyman/common/periodic";
import { backoffMs } from "@lyman/common/retry";

const INTERVAL_MS = 60_000;
/** Even the first attempt is delayed, so that peers that connect together share one announcement. */
const BACKOFF = { firstMs: 20, maxMs: INTERVAL_MS };
const MAX_RETRIES = 6;

/** Decides when our contact info goes out: to each new peer at once, so that it can sync, and to all once a minute. */
export class Announcer {
  readonly #announce: () => Promise<string[]>;
  /** Peer id → attempts so far. */
  readonly #newPeers = new Map<string, number>();
  readonly #stopRepeating: () => Promise<void>;
  #timer: NodeJS.Timeout | undefined;

  /** @param announce Publishes our contact info, and returns the peers that it reached. Must not reject. */
  constructor(announce: () => Promise<string[]>, logger: Logger) {
    this.#announce = announce;
    this.#stopRepeating = runPeriodically("announcing contact info", INTERVAL_MS, logger, announce);
  }

  announceTo(peerId: string, attempts = 0): void {
    this.#newPeers.set(peerId, attempts);
    this.#timer ??= setTimeout(() => this.#announceToNewPeers(), backoffMs(BACKOFF, attempts + 1)).unref();
  }

  stop(): void {
    void this.#stopRepeating();
    clearTimeout(this.#timer);
  }

  async #announceToNewPeers(): Promise<void> {
    const peers = [...this.#newPeers];
    this.#newPeers.clear();
    this.#timer = undefined;
    const reached = await this.#announce();
    // A peer's subscription can arrive before our stream to that peer is open, so a missed peer is retried.
    for (const [peerId, attempts] of peers) {
      if (!reached.includes(peerId) && attempts < MAX_RETRIES) this.announceTo(peerId, attempts + 1);
    }
  }
}
