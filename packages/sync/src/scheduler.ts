import { setMaxListeners } from "node:events";
import { type Clock, EMPTY, HubError, type Logger, messageOf } from "@lyman/protocol";
import type { PeerConnection } from "./grpc-peer.ts";
import { isSameTrie, Pull, type Replica, type SyncPeer } from "./pull.ts";

/** After this long, a walk pauses and goes to the back of the line, so that no peer can keep the others waiting. */
const TURN_MS = 30_000;
const MAX_BACKOFF_FACTOR = 16;
const STATUS_TIMEOUT_MS = 3000;

export interface SchedulerOptions {
  replica: Replica;
  /** Peer id → gRPC address, of those connected now. */
  peers(): Map<string, string>;
  dial(address: string, signal: AbortSignal): PeerConnection;
  /** The pause between two syncs with one peer. */
  intervalMs: number;
  clock: Clock;
  logger: Logger;
}

export interface PeerStatus {
  peerId: string;
  /** By root hash. Undefined if the peer does not answer. */
  inSync: boolean | undefined;
  theirCount: number;
  ourCount: number;
  /** Unix milliseconds. */
  lastFailure: number | undefined;
}

interface PeerRecord {
  resting?: NodeJS.Timeout;
  syncing?: { abort: AbortController; done: Promise<void> };
  /** Asked for while it could not start. */
  isDue: boolean;
  failures: number;
  lastFailure?: number;
}

/**
 * Syncs with each peer as soon as it is reachable, and again after every interval. Roots are compared at any time, so
 * a silent peer holds up nobody. Walks take turns, so nothing is fetched twice.
 */
export class SyncScheduler {
  readonly #options: SchedulerOptions;
  readonly #records = new Map<string, PeerRecord>();
  #state: "waiting" | "started" | "stopped" = "waiting";
  #lastInLine: Promise<unknown> = Promise.resolve();
  #walk: Pull | undefined;

  constructor(options: SchedulerOptions) {
    this.#options = options;
  }

  get isStarted(): boolean {
    return this.#state === "started";
  }

  /** Whether a walk is bringing in messages. One that only compares hashes does not count. */
  get isSyncing(): boolean {
    return (this.#walk?.report.merged ?? 0) > 0;
  }

  /** Until this call, peers only queue up. */
  start(): void {
    if (this.#state === "waiting") this.#state = "started";
    for (const peerId of this.#records.keys()) this.syncSoon(peerId);
  }

  syncSoon(peerId: string): void {
    const record = this.#records.get(peerId) ?? { isDue: true, failures: 0 };
    this.#records.set(peerId, record);
    clearTimeout(record.resting);
    record.isDue = true;
    if (!this.isStarted || record.syncing) return;
    const address = this.#options.peers().get(peerId);
    if (!address) {
      this.#records.delete(peerId);
      return;
    }

    const abort = new AbortController();
    setMaxListeners(0, abort.signal);
    record.isDue = false;
    const done = this.#sync(peerId, address, record, abort.signal).then(() => {
      record.syncing = undefined;
      const pauseMs = this.#options.intervalMs * Math.min(2 ** Math.max(record.failures - 1, 0), MAX_BACKOFF_FACTOR);
      record.resting = setTimeout(() => this.syncSoon(peerId), record.isDue ? 0 : pauseMs);
    });
    record.syncing = { abort, done };
  }

  /** Ends the syncs in progress. Later ones go ahead. */
  async interrupt(): Promise<void> {
    const running = [...this.#records.values()].flatMap(({ syncing }) => syncing ?? []);
    for (const { abort } of running) abort.abort();
    await Promise.all(running.map(({ done }) => done));
  }

  async stop(): Promise<void> {
    this.#state = "stopped";
    await this.interrupt();
    for (const { resting } of this.#records.values()) clearTimeout(resting);
  }

  /** Asks the peer for its root now. */
  async status(peerId: string): Promise<PeerStatus> {
    const address = this.#options.peers().get(peerId);
    if (!address) throw new HubError("bad_request", "no connected peer has that id");
    const peer = this.#options.dial(address, AbortSignal.timeout(STATUS_TIMEOUT_MS));
    const theirs = await peer.node(EMPTY).catch(() => undefined);
    peer.close();
    const ours = await this.#options.replica.trie.node(EMPTY);
    return {
      peerId,
      inSync: theirs && isSameTrie(ours, theirs),
      theirCount: theirs?.count ?? 0,
      ourCount: ours?.count ?? 0,
      lastFailure: this.#records.get(peerId)?.lastFailure,
    };
  }

  async #sync(peerId: string, address: string, record: PeerRecord, signal: AbortSignal): Promise<void> {
    const { replica, dial, clock, logger } = this.#options;
    const peer = dial(address, signal);
    try {
      const theirs = await peer.node(EMPTY);
      if (!isSameTrie(await replica.trie.node(EMPTY), theirs)) await this.#pullFrom(peerId, peer);
      record.failures = 0;
    } catch (error) {
      if (signal.aborted) return;
      record.lastFailure = clock();
      if (record.failures++ === 0) logger.warn({ peerId, address, reason: messageOf(error) }, "sync failed");
    } finally {
      peer.close();
    }
  }

  async #pullFrom(peerId: string, peer: SyncPeer): Promise<void> {
    const { replica, clock, logger } = this.#options;
    const walk = new Pull(peer, replica);
    while (!walk.isComplete) {
      const turn = this.#lastInLine.then(async () => {
        const endsAt = clock() + TURN_MS;
        this.#walk = walk;
        await walk
          .run(() => clock() >= endsAt)
          .finally(() => {
            this.#walk = undefined;
          });
      });
      this.#lastInLine = turn.catch(() => {});
      await turn;
    }
    logger[walk.report.merged > 0 ? "info" : "debug"]({ peerId, ...walk.report }, "pulled from a peer");
  }
}
