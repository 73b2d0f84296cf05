import { setTimeout } from "node:timers/promises";
import { type Clock, type Logger, type Meter, messageOf, type StartMeter } from "@lyman/common";
import {
  describeNetwork,
  type FarcasterNetwork,
  HubError,
  type MirrorStatus,
  type SignedMessage,
} from "@lyman/protocol";
import type { Change, Effect, Storage } from "@lyman/storage";
import type { Verify } from "./messages.ts";
import { cursorOf, trackListed, initCursors } from "./resume.ts";
import type { Session } from "./session.ts";
import { type Selection, CopyState, TrackedFids } from "./tracked-fids.ts";
import { handshake } from "./upstream/handshake.ts";
import type { Upstream } from "./upstream/upstream.ts";
import { type Intervals, Scheduler } from "./scheduler.ts";

const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 10_000;
/** A session that lasted so long had got going, so its end is news. */
const SETTLED_MS = 30_000;
const MAX_REJECTIONS_LOGGED = 10;
const DEFAULT_INTERVALS: Intervals = { idleMs: 3000, recheckMs: 60_000 };

export interface FollowerOptions {
  upstream: Upstream;
  storage: Storage;
  /** If given, an upstream that says that it is on another is not followed. */
  network?: FarcasterNetwork;
  selection: Selection;
  verify: Verify;
  clock: Clock;
  logger: Logger;
  startMeter: StartMeter;
  onOutcomes?(outcomes: readonly (SignedMessage | HubError)[]): void;
  pace?: Partial<Intervals>;
}

/** Keeps a copy equal to its upstream. After any failure it starts again from what is stored. */
export class Follower {
  /** Resolves the first time that the copy is whole. */
  readonly caughtUp: Promise<void>;
  readonly #options: FollowerOptions;
  readonly #tracked: TrackedFids;
  readonly #stopping = new AbortController();
  readonly #running: Promise<void>;
  readonly #state = { upstream: "", isFailing: false, currentAt: 0, refused: 0 };
  #onCaughtUp = (): void => {};
  #isTrackingListed = false;
  /** From a start, or from a loss of events, until the copy is whole. */
  #catchingUp: { meter: Meter; startedAt: number; messages: number } | undefined;

  constructor(options: FollowerOptions) {
    this.#options = options;
    this.#tracked = new TrackedFids(options.storage.copy, options.selection);
    this.caughtUp = new Promise((resolve) => (this.#onCaughtUp = resolve));
    this.#running = this.#keepFollowing();
  }

  status(): MirrorStatus {
    // After the clock has stepped back, a time in its future would keep the mirror ready without an upstream.
    this.#state.currentAt = Math.min(this.#state.currentAt, this.#options.clock());
    const { size: fids, disputedCount: fidsDisputed } = this.#tracked;
    return { ...this.#state, fids, fidsLeft: this.#tracked.all(CopyState.Due).size, fidsDisputed };
  }

  /** Closes the upstream too, which ends the calls that are under way. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#options.upstream.close();
    await this.#running;
    this.#catchingUp?.meter.end();
  }

  async #keepFollowing(): Promise<void> {
    const { signal } = this.#stopping;
    let waitMs = FIRST_WAIT_MS;
    let lastReason = "";
    while (!signal.aborted) {
      const startedAt = performance.now();
      const reason = await this.#follow().catch(messageOf);
      if (signal.aborted) return;
      this.#state.isFailing = true;
      if (performance.now() - startedAt > SETTLED_MS) [waitMs, lastReason] = [FIRST_WAIT_MS, ""];
      if (reason !== lastReason) this.#options.logger.warn({ reason }, "following was interrupted; trying again");
      lastReason = reason;
      await setTimeout(waitMs, undefined, { signal }).catch(() => {});
      waitMs = Math.min(2 * waitMs, LONGEST_WAIT_MS);
    }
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

  /** Gives why it ended. */
  async #follow(): Promise<string> {
    const { pace } = this.#options;
    const session = await this.#openSession();
    const ending = new AbortController();
    const end = (reason: unknown): void => ending.abort(reason);
    this.#stopping.signal.throwIfAborted();
    this.#stopping.signal.addEventListener("abort", end, { signal: ending.signal });
    this.#state.isFailing = false;

    const work: Scheduler = new Scheduler(session, { ...DEFAULT_INTERVALS, ...pace }, ending.signal, () => this.#noteProgress(work));
    const tails = [...session.dialect.heads.keys()].map((shard) => work.tail(shard, session.cursor(shard)));
    await Promise.all([...tails, work.processFids()].map((task) => task.catch(end)));
    return messageOf(ending.signal.reason);
  }

  #noteProgress({ isCaughtUp, currentAt }: Scheduler): void {
    const { fids, fidsLeft } = this.status();
    this.#catchingUp?.meter.update(fids - fidsLeft, fids);
    if (isCaughtUp || !this.#catchingUp) this.#state.currentAt = Math.max(this.#state.currentAt, currentAt);
    if (!isCaughtUp || !this.#catchingUp) return;
    const { meter, startedAt, messages } = this.#catchingUp;
    this.#catchingUp = undefined;
    meter.end();
    const seconds = Number(((performance.now() - startedAt) / 1000).toFixed(2));
    this.#options.logger.info({ fids, messages, seconds }, "caught up");
    this.#onCaughtUp();
  }

  async #commit(changes: readonly Change[], rejectedBefore: readonly HubError[] = []): Promise<Effect[]> {
    const effects = await this.#tracked.commit(changes);
    const rejections = [...rejectedBefore, ...effects.filter((effect) => effect instanceof HubError)];
    const merged = effects.flatMap((effect) => ("went" in effect && effect.came) || []);
    for (const { message: reason } of rejections) {
      if (++this.#state.refused <= MAX_REJECTIONS_LOGGED)
        this.#options.logger.warn({ reason }, "passed over something that the upstream sent");
    }
    if (this.#catchingUp) this.#catchingUp.messages += merged.length;
    this.#options.onOutcomes?.([...merged, ...rejections]);
    return effects;
  }
}
