import { setMaxListeners } from "node:events";
import { type Clock, EMPTY, HubError, type Logger, messageOf } from "@lyman/protocol";
import type { Summary } from "@lyman/trie";
import type { PeerConnection } from "./grpc-peer.ts";
import { isSameTrie, pull, type Replica } from "./pull.ts";

/** One peer's turn. A longer sync goes on in its next turn, so no peer can keep the others waiting. */
const TURN_MS = 60_000;
const MAX_BACKOFF_FACTOR = 8;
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
  /** Set while the peer waits for its next turn. */
  resting?: NodeJS.Timeout;
  failures: number;
  lastFailure?: number;
}

/** Pulls from each peer as soon as it is reachable, and again after every interval. One at a time, so nothing is fetched twice. */
export class SyncScheduler {
  readonly #options: SchedulerOptions;
  readonly #records = new Map<string, PeerRecord>();
  /** In order of their turns. */
  readonly #due = new Set<string>();
  #state: "waiting" | "started" | "stopped" = "waiting";
  #turn: { abort: AbortController; done: Promise<void> } | undefined;
  #isFetching = false;

  constructor(options: SchedulerOptions) {
    this.#options = options;
  }

  get isStarted(): boolean {
    return this.#state === "started";
  }

  /** Whether messages are being fetched. A turn that only compares hashes does not count. */
  get isSyncing(): boolean {
    return this.#isFetching;
  }

  /** Until this call, peers only queue up. */
  start(): void {
    if (this.#state === "waiting") this.#state = "started";
    this.#nextTurn();
  }

  /** Gives the peer the next free turn. */
  syncSoon(peerId: string): void {
    clearTimeout(this.#records.get(peerId)?.resting);
    if (this.#options.peers().has(peerId)) this.#due.add(peerId);
    else this.#records.delete(peerId);
    this.#nextTurn();
  }

  /** Ends the turn in progress. Later ones go ahead. */
  async interrupt(): Promise<void> {
    this.#turn?.abort.abort();
    await this.#turn?.done;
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
    const theirs: Summary | undefined = await peer.node(EMPTY).catch(() => undefined);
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

  #nextTurn(): void {
    const [peerId] = this.#due;
    if (this.#turn || !this.isStarted || peerId === undefined) return;
    this.#due.delete(peerId);
    const abort = new AbortController();
    setMaxListeners(0, abort.signal);
    const done = this.#takeTurn(peerId, abort).finally(() => {
      this.#turn = undefined;
      this.#isFetching = false;
      this.#nextTurn();
    });
    this.#turn = { abort, done };
  }

  async #takeTurn(peerId: string, abort: AbortController): Promise<void> {
    const { replica, peers, dial, intervalMs, clock, logger } = this.#options;
    const address = peers().get(peerId);
    if (!address) return void this.#records.delete(peerId);
    const record = this.#records.get(peerId) ?? { failures: 0 };
    this.#records.set(peerId, record);

    const timeUp = setTimeout(() => {
      abort.abort();
      this.#due.add(peerId);
    }, TURN_MS);
    const peer = dial(address, abort.signal);
    const accept: Replica["accept"] = (messages) => {
      this.#isFetching = true;
      return replica.accept(messages);
    };
    try {
      const report = await pull(peer, { trie: replica.trie, accept });
      record.failures = 0;
      logger[report.merged > 0 ? "info" : "debug"]({ peerId, ...report }, "pulled from a peer");
    } catch (error) {
      if (!abort.signal.aborted) {
        record.lastFailure = clock();
        if (record.failures++ === 0) logger.warn({ peerId, address, reason: messageOf(error) }, "sync failed");
      }
    } finally {
      clearTimeout(timeUp);
      peer.close();
    }
    clearTimeout(record.resting);
    const pauseMs = intervalMs * Math.min(Math.max(record.failures, 1), MAX_BACKOFF_FACTOR);
    record.resting = setTimeout(() => this.syncSoon(peerId), pauseMs);
  }
}
