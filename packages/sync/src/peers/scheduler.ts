import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "@lyman/common";
import { backoffMs } from "@lyman/common/retry";
import { isStorageFailure } from "@lyman/protocol";
import { SyncDownloader } from "../reconcile/downloader.ts";
import { Initiator, type Period } from "../reconcile/initiator.ts";
import type { SyncPeer } from "../types.ts";
import { type SyncContext, syncLogLevel } from "./context.ts";
import type { InboundSyncs } from "./inbound.ts";
import type { PeerRecord } from "./peer-book.ts";

const MAX_BACKOFF_FACTOR = 16;
/** After a sync that moved nothing, wait this multiple of its duration, so that a permanent gap costs little. */
const IDLE_DELAY_FACTOR = 10;
/** Without a lasting gap, that wait is at most this many intervals, or one slow sync would leave the agreement stale. */
const MAX_IDLE_FACTOR_WITHOUT_GAP = 2;
/** Gossip is taken to be still delivering the messages that are dated this long before now, or this long after. */
const GOSSIP_MARGIN_MS = { before: 3000, after: 1000 };
/** Longer than a busy hub batches its gossip, and a peer takes to commit it. */
const GOSSIP_DELAY_MS = 400;

interface SchedulerOptions extends SyncContext {
  ownPeerId: string;
  inbound: Pick<InboundSyncs, "progressOf">;
  /** Peer id → gRPC address, for each connected peer. */
  peers(): Map<string, string>;
  dial(peerId: string, address: string, signal: AbortSignal): SyncPeer;
  /** The delay between two syncs with one peer. */
  intervalMs: number;
}

interface Schedule {
  timer?: NodeJS.Timeout;
  syncing?: { abort: AbortController; downloader: SyncDownloader; done: Promise<void> };
  /** Whether a sync was requested while another was running, or before `start`. */
  isDue: boolean;
  failures: number;
  /** The end of the period that the last sync left to gossip. */
  leftUntilMs?: number;
  /** The peer's last complete sync as of our last turn. */
  lastSeen?: PeerRecord["complete"];
  /** The trie prefix at which the last sync failed. The next sync starts there, so every subtree gets its turn. */
  resumeAt?: Buffer;
}

/** Syncs with each peer as soon as it is reachable, and again after every interval. No peer waits for another. */
export class SyncScheduler {
  readonly #options: SchedulerOptions;
  readonly #schedules = new Map<string, Schedule>();
  #state: "waiting" | "started" | "stopped" = "waiting";

  constructor(options: SchedulerOptions) {
    this.#options = options;
  }

  get isStarted(): boolean {
    return this.#state === "started";
  }

  isMergingFrom(peerId: string): boolean {
    return !!this.#schedules.get(peerId)?.syncing?.downloader.merged;
  }

  /** Before this call, `syncSoon` only records which peers are due. */
  start(): void {
    if (this.#state === "waiting") this.#state = "started";
    for (const peerId of this.#schedules.keys()) this.syncSoon(peerId);
  }

  /** Syncs everything, without waiting for the interval. */
  syncSoon(peerId: string): void {
    this.#begin(peerId, false);
  }

  /** @param isRoutine Whether only the interval has called for this sync. */
  #begin(peerId: string, isRoutine: boolean): void {
    const { peers, replica, tracker } = this.#options;
    const schedule = this.#schedules.get(peerId) ?? { isDue: true, failures: 0 };
    this.#schedules.set(peerId, schedule);
    clearTimeout(schedule.timer);
    schedule.isDue = true;
    if (!this.isStarted || schedule.syncing) return;
    const address = peers().get(peerId);
    if (!address) {
      this.#schedules.delete(peerId);
      return;
    }

    const [abort, downloader] = [new AbortController(), new SyncDownloader(peerId, replica, tracker)];
    setMaxListeners(0, abort.signal);
    schedule.isDue = false;
    const done = this.#sync(peerId, address, schedule, downloader, abort.signal, isRoutine).then((delayMs) => {
      schedule.syncing = undefined;
      const { isDue } = schedule;
      schedule.timer = setTimeout(() => this.#begin(peerId, !isDue), isDue ? 0 : delayMs);
    });
    schedule.syncing = { abort, downloader, done };
  }

  /** Aborts the syncs in progress. Later syncs run as usual. */
  async interrupt(): Promise<void> {
    const running = [...this.#schedules.values()].flatMap(({ syncing }) => syncing ?? []);
    for (const { abort } of running) abort.abort();
    await Promise.all(running.map(({ done }) => done));
  }

  async stop(): Promise<void> {
    this.#state = "stopped";
    await this.interrupt();
    for (const { timer } of this.#schedules.values()) clearTimeout(timer);
  }

  /** A sync updates both hubs, so we skip ours while the peer's runs. If both start at once, the lower peer id wins. */
  #shouldYieldTo(peerId: string): boolean {
    const { inbound, ownPeerId } = this.#options;
    return inbound.progressOf(peerId) > (peerId < ownPeerId ? 0 : 1);
  }

  /**
   * Whether the peer's own sync has done this turn's work: it came since our last turn, and showed agreement up to about
   * now. Only the higher peer id skips its turn, or both hubs could skip the same one.
   */
  #isDoneBy(peerId: string, schedule: Schedule): boolean {
    const { book, ownPeerId, intervalMs } = this.#options;
    const { complete, isLastSyncComplete, agreedUpTo = 0 } = book.recordOf(peerId);
    const isNew = complete !== schedule.lastSeen;
    schedule.lastSeen = complete;
    if (peerId > ownPeerId || !isNew || !isLastSyncComplete || complete?.caller !== "peer") return false;
    return complete.at - agreedUpTo < intervalMs;
  }

  /** No second is left to gossip twice, so a message that gossip has lost waits for one more sync at most. */
  #leaveToGossip(schedule: Schedule, nowMs: number): Period | undefined {
    const fromMs = Math.max(nowMs - GOSSIP_MARGIN_MS.before, (schedule.leftUntilMs ?? 0) + 1);
    const toMs = nowMs + GOSSIP_MARGIN_MS.after;
    schedule.leftUntilMs = toMs;
    return fromMs < toMs ? { fromMs, toMs } : undefined;
  }

  /** Runs one sync. Returns the delay before the next, in milliseconds. */
  async #sync(
    peerId: string,
    address: string,
    schedule: Schedule,
    downloader: SyncDownloader,
    signal: AbortSignal,
    isRoutine: boolean,
  ): Promise<number> {
    const { replica, book, dial, intervalMs, clock, logger } = this.#options;
    if (book.isBanned(peerId) || this.#shouldYieldTo(peerId)) return intervalMs;
    if (isRoutine && this.#isDoneBy(peerId, schedule)) return intervalMs;
    const backoff = { firstMs: intervalMs, maxMs: MAX_BACKOFF_FACTOR * intervalMs };
    const [peer, startedAt] = [dial(peerId, address, signal), clock()];
    const leftToGossip = isRoutine ? this.#leaveToGossip(schedule, startedAt) : undefined;
    const awaitGossip = (): Promise<void> => sleep(GOSSIP_DELAY_MS, undefined, { signal });
    const { resumeAt } = schedule;
    const initiator = new Initiator({ peer, replica, downloader, clock, resumeAt, leftToGossip, awaitGossip });
    try {
      const outcome = await initiator.run(() => this.#shouldYieldTo(peerId));
      schedule.failures = 0;
      schedule.resumeAt = undefined;
      if (outcome) book.completed(peerId, outcome, { downloader, caller: "us", startedAt });
      const [{ merged, lacking }, { sent }] = [downloader, initiator];
      // Under traffic a sync can end with a gap that gossip is about to close, so only an older gap counts.
      const hasLastingGap = !peer.isTwoWay || (book.recordOf(peerId).apartSince ?? startedAt) < startedAt;
      const maxIdleMs = hasLastingGap ? backoff.maxMs : MAX_IDLE_FACTOR_WITHOUT_GAP * intervalMs;
      if (merged + sent === 0)
        return Math.min(Math.max(IDLE_DELAY_FACTOR * (clock() - startedAt), intervalMs), maxIdleMs);
      logger[syncLogLevel(merged + sent)]({ peerId, merged, sent, refused: lacking }, "synced with a peer");
      return intervalMs;
    } catch (error) {
      book.failed(peerId, signal.aborted ? new Error("the sync was stopped") : error, initiator.hasBegun);
      schedule.resumeAt = initiator.position ?? schedule.resumeAt;
      if (signal.aborted) return intervalMs;
      if (schedule.failures++ === 0) logger.warn({ peerId, address, reason: messageOf(error) }, "sync failed");
      // A full disk is not the peer's fault, and space may be freed at any moment, so there is no backoff.
      if (isStorageFailure(error)) return intervalMs;
      return backoffMs(backoff, schedule.failures);
    } finally {
      peer.close();
    }
  }
}
