// Tracks whether the upstream is itself up to date. A mirror that holds all of a halted node's data is still stale.
import { setTimeout } from "node:timers/promises";
import type { Clock } from "@lyman/common";
import { farcasterToUnixTime, type OpaqueHubEvent } from "@lyman/protocol";
import type { Dialect } from "./dialect.ts";

/** A block dated further than this from our clock proves nothing, because the node may lag or our clock may be wrong. */
const FRESH_BLOCK_MS = 15_000;

export class UpstreamLag {
  /** When the upstream was last known to be up to date, on our clock. 0 means never. */
  currentAt = 0;
  readonly #dialect: Dialect;
  readonly #now: Clock;
  /** For each shard, the time of its latest block that the stream has delivered. */
  readonly #blockTimes: Map<number, number>;

  constructor(dialect: Dialect, now: Clock) {
    this.#dialect = dialect;
    this.#now = now;
    this.#blockTimes = new Map(Array.from(dialect.heads.keys(), (shard) => [shard, 0]));
    this.#noteLag(dialect.lagMs, now());
  }

  /** Snapchain makes blocks even when they are empty, so a fresh one on every shard shows that the node is current. */
  noteEvents(shard: number, events: readonly OpaqueHubEvent[]): void {
    const block = events.findLast(({ blockConfirmedBody }) => blockConfirmedBody);
    if (!block) return;
    this.#blockTimes.set(shard, farcasterToUnixTime(block.blockConfirmedBody?.timestamp || block.timestamp) * 1000);
    if (this.#areBlocksFresh()) this.currentAt = Math.min(...this.#blockTimes.values(), this.#now());
  }

  /** Asks the upstream for its lag whenever its blocks do not show it. Rejects when a call fails or the signal aborts. */
  async watch(idleMs: number, signal: AbortSignal, onChange: () => void): Promise<never> {
    for (;;) {
      await setTimeout(idleMs * this.#dialect.idlePeriodsPerLagRead, undefined, { signal });
      if (this.#areBlocksFresh()) continue;
      const askedAt = this.#now();
      const lagMs = await this.#dialect.readLagMs();
      signal.throwIfAborted();
      if (!this.#areBlocksFresh()) this.#noteLag(lagMs, askedAt);
      onChange();
    }
  }

  #noteLag(lagMs: number | undefined, askedAt: number): void {
    if (lagMs !== undefined) this.currentAt = Math.max(0, Math.round(askedAt - lagMs));
  }

  #areBlocksFresh(): boolean {
    return [...this.#blockTimes.values()].every((time) => Math.abs(this.#now() - time) <= FRESH_BLOCK_MS);
  }
}
