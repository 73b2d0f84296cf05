import { type Clock, type Logger, type Meter, messageOf, type StartMeter } from "@lyman/common";
import { retry } from "@lyman/common/retry";
import {
  describeNetwork,
  type FarcasterNetwork,
  HubError,
  type MirrorStatus,
  type SignedMessage,
} from "@lyman/protocol";
import type { Change, Effect, Storage } from "@lyman/storage";
import { cursorOf, initCursors, initKeyNonces, trackListed } from "./resume.ts";
import { type Intervals, Scheduler } from "./scheduler.ts";
import type { Session } from "./session.ts";
import { CopyState, type Selection, TrackedFids } from "./tracked-fids.ts";
import { handshake } from "./upstream/handshake.ts";
import type { Verify } from "./upstream/messages.ts";
import type { Upstream } from "./upstream/upstream.ts";

const BACKOFF = { firstMs: 100, maxMs: 10_000 };
/** A session that lasted this long was healthy, so its failure is logged and restarts the backoff. */
const HEALTHY_SESSION_MS = 30_000;
const MAX_REJECTIONS_LOGGED = 10;
/** An upstream that lags by more than this is reported. Snapchain makes a block about every second. */
export const MAX_UPSTREAM_LAG_MS = 30_000;
const MAX_UNSUPPORTED_REMEMBERED = 10_000;
const DEFAULT_INTERVALS: Intervals = { idleMs: 3000, recheckMs: 60_000 };

export interface FollowerOptions {
  upstream: Upstream;
  storage: Storage;
  /** If set, an upstream that reports another network is not followed. */
  network?: FarcasterNetwork;
  selection: Selection;
  verify: Verify;
  clock: Clock;
  logger: Logger;
  startMeter: StartMeter;
  onOutcomes?(outcomes: readonly (SignedMessage | HubError)[]): void;
  pace?: Partial<Intervals>;
}

/** Keeps a copy equal to its upstream. After any failure it starts a new session from the stored state. */
export class Follower {
  /** Resolves the first time that the copy is complete, even if the upstream is itself behind. */
  readonly caughtUp: Promise<void>;
  readonly #options: FollowerOptions;
  readonly #tracked: TrackedFids;
  readonly #stopping = new AbortController();
  readonly #running: Promise<void>;
  readonly #state = { upstream: "", isFailing: false, currentAt: 0, refused: 0, unsupported: 0 };
  /** The reasons name their records. Each comparison of an fid meets those again, and must not count them again. */
  readonly #unsupported = new Set<string>();
  /** Unset until a session has started. */
  #upstreamCurrentAt: number | undefined;
  /** What the log has yet to say in "caught up", because the copy was completed from an upstream that was behind. */
  #heldBack: object | undefined;
  #onCaughtUp = (): void => {};
  #isTrackingListed = false;
  /** Set from a start, or from a gap in the upstream's events, until the copy is complete. */
  #catchingUp: { meter: Meter; startedAt: number; messages: number } | undefined;

  constructor(options: FollowerOptions) {
    this.#options = options;
    this.#tracked = new TrackedFids(options.storage.copy, options.selection);
    this.caughtUp = new Promise((resolve) => (this.#onCaughtUp = resolve));
    this.#running = this.#keepFollowing();
  }

  status(): MirrorStatus {
    // If the clock has stepped back, a future `currentAt` would keep the mirror ready even without an upstream.
    this.#state.currentAt = Math.min(this.#state.currentAt, this.#options.clock());
    const { size: fids, disputedCount: fidsDisputed } = this.#tracked;
    const fidsLeft = this.#tracked.all(CopyState.Due).size;
    return { ...this.#state, upstreamCurrentAt: this.#upstreamCurrentAt, fids, fidsLeft, fidsDisputed };
  }

  /** Also closes the upstream, which cancels the calls in flight. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#options.upstream.close();
    await this.#running;
    this.#catchingUp?.meter.end();
  }

  /** Retries every failure, so it ends only when the follower is stopped. */
  async #keepFollowing(): Promise<void> {
    const { signal } = this.#stopping;
    let lastReason = "";
    const onRetry = (error: unknown, failures: number): void => {
      const reason = messageOf(error);
      this.#state.isFailing = true;
      if (failures === 1 || reason !== lastReason) this.#options.logger.warn({ reason }, "following failed; retrying");
      lastReason = reason;
    };
    const options = { backoff: BACKOFF, resetAfterMs: HEALTHY_SESSION_MS, shouldRetry: () => true, onRetry, signal };
    await retry(() => this.#follow(), options).catch(() => {});
  }

  async #openSession(): Promise<Session> {
    const { upstream, storage, network, verify, clock, logger, startMeter } = this.#options;
    const tracked = this.#tracked;
    const dialect = await handshake(upstream);
    if (network && dialect.network && dialect.network !== network)
      throw new Error(
        `the upstream is on ${describeNetwork(dialect.network)}, and this mirror holds ${describeNetwork(network)}`,
      );
    const commit: Session["commit"] = (changes, rejected) => this.#commit(changes, rejected);
    const cursor = (shard: number): number => storage.cursor(cursorOf(shard)) ?? 0;
    const session = { upstream, dialect, tracked, copy: storage.copy, verify, commit, cursor, now: clock, logger };
    this.#state.upstream = dialect.name;

    const reason = await initCursors(session, storage);
    if (reason) logger.info({ upstream: dialect.name, reason }, "comparing every fid with the upstream");
    if (reason) this.#isTrackingListed = false;
    await initKeyNonces(session, storage);
    if (!this.#isTrackingListed) {
      this.#catchingUp ??= { meter: startMeter("mirroring", "fids"), startedAt: performance.now(), messages: 0 };
      await tracked.reviewAll();
      await trackListed(session);
      this.#isTrackingListed = true;
    }
    // The last session may have failed between a commit and its review.
    await tracked.review();
    return session;
  }

  /** Runs one session, and rejects with the error that ended it. */
  async #follow(): Promise<never> {
    const intervals = { ...DEFAULT_INTERVALS, ...this.#options.pace };
    const session = await this.#openSession();
    const ending = new AbortController();
    const end = (reason: unknown): void => ending.abort(reason);
    this.#stopping.signal.throwIfAborted();
    this.#stopping.signal.addEventListener("abort", end, { signal: ending.signal });
    this.#state.isFailing = false;

    const scheduler: Scheduler = new Scheduler(session, intervals, ending.signal, () => this.#noteProgress(scheduler));
    this.#upstreamCurrentAt = scheduler.upstreamCurrentAt;
    const tails = [...session.dialect.heads.keys()].map((shard) => scheduler.tail(shard, session.cursor(shard)));
    await Promise.all([...tails, scheduler.processFids(), scheduler.watchUpstream()].map((task) => task.catch(end)));
    throw ending.signal.reason;
  }

  #noteProgress({ isCaughtUp, currentAt, upstreamCurrentAt }: Scheduler): void {
    const { clock, logger } = this.#options;
    const { fids, fidsLeft } = this.status();
    this.#upstreamCurrentAt = upstreamCurrentAt;
    this.#catchingUp?.meter.update(fids - fidsLeft, fids);
    if (isCaughtUp || !this.#catchingUp) this.#state.currentAt = Math.max(this.#state.currentAt, currentAt);
    if (!isCaughtUp) return;
    const isUpstreamBehind = clock() - upstreamCurrentAt > MAX_UPSTREAM_LAG_MS;
    if (this.#catchingUp) {
      const { meter, startedAt, messages } = this.#catchingUp;
      this.#catchingUp = undefined;
      meter.end();
      this.#heldBack = { fids, messages, seconds: Number(((performance.now() - startedAt) / 1000).toFixed(2)) };
      if (isUpstreamBehind) logger.warn(this.#heldBack, "copied all that the upstream has, but the upstream is behind");
      this.#onCaughtUp();
    }
    if (!this.#heldBack || isUpstreamBehind) return;
    logger.info(this.#heldBack, "caught up");
    this.#heldBack = undefined;
  }

  async #commit(changes: readonly Change[], rejectedBefore: readonly HubError[] = []): Promise<Effect[]> {
    const effects = await this.#tracked.commit(changes);
    const rejections = [...rejectedBefore, ...effects.filter((effect) => effect instanceof HubError)];
    const merged = effects.flatMap((effect) => ("deleted" in effect && effect.added) || []);
    for (const { errCode, message: reason } of rejections) {
      if (errCode === "not_implemented") {
        if (this.#unsupported.has(reason)) continue;
        if (++this.#state.unsupported <= MAX_UNSUPPORTED_REMEMBERED) this.#unsupported.add(reason);
      }
      if (++this.#state.refused <= MAX_REJECTIONS_LOGGED)
        this.#options.logger.warn({ reason }, "rejected a record from the upstream");
    }
    if (this.#catchingUp) this.#catchingUp.messages += merged.length;
    this.#options.onOutcomes?.([...merged, ...rejections]);
    return effects;
  }
}
