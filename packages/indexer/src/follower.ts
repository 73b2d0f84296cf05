import type { Logger } from "@lyman/common";
import type { HubStatus } from "@lyman/protocol";
import type { HubLink } from "@lyman/sdk/hub-link";
import { backfill } from "./backfill.ts";
import { Deletions } from "./deletions.ts";
import { findPosition } from "./position.ts";
import type { Progress } from "./progress.ts";
import type { Selection } from "./selection.ts";
import { stream } from "./stream.ts";
import type { Target } from "./target.ts";

export interface FollowerParts {
  /** The follower pins the link to one event log, so nothing else should use it. */
  hub: HubLink;
  selection: Selection;
  progress: Progress;
  logger: Logger;
  /** Forces a backfill, even if the stream could resume. */
  reconcile?: boolean;
  reorgCheckMs?: number;
  /** Throws to refuse a hub. */
  checkHub?(status: HubStatus): void;
}

/** Keeps tables equal to a hub: it notes the hub's next event, copies all data, and then applies the events from there. */
export class Follower {
  readonly #parts: FollowerParts;
  #mustReconcile: boolean;
  /** Lasts until the forced backfill is complete, however many attempts that takes. */
  #isForced: boolean;

  constructor(parts: FollowerParts) {
    this.#parts = parts;
    this.#mustReconcile = !!parts.reconcile;
    this.#isForced = this.#mustReconcile;
  }

  /** Makes one attempt, which runs until something fails or the signal aborts. The caller retries it after an outage. */
  async follow<Rows>(target: Target<Rows>, signal: AbortSignal): Promise<void> {
    const { hub, selection, progress, logger, reorgCheckMs, checkHub } = this.#parts;
    const status = await hub.pinEventLog();
    checkHub?.(status);
    const stored = await target.loadPosition();
    const { position, backfillReason } = await findPosition(hub, stored, status, selection, this.#mustReconcile);
    await target.transaction((tx) => target.savePosition(tx, position));
    this.#mustReconcile = false;
    progress.noteConnected(true);
    try {
      if (backfillReason) logger.info({ reason: backfillReason }, "starting a backfill");
      const deletions = new Deletions(target, hub, logger, status, this.#isForced);
      const run = { target, hub, selection, position, progress, deletions, signal };
      if (position.backfilledThrough !== null) await backfill(run, position.backfilledThrough);
      this.#isForced = false;
      await stream(run, reorgCheckMs);
    } finally {
      progress.noteConnected(false);
    }
  }
}
